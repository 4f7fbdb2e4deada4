"""The options of commands that talk to a board."""

import click

port_option = click.option(
    "--port", metavar="PORT", help="The board's serial port, such as /dev/ttyACM0 or COM3."
)
baud_option = click.option(
    "--baud", type=int, metavar="BAUD", help="The rate of the link.  [default: 115200]"
)
sensor_option = click.option("--sensor", metavar="NAME", help="mpu6050, lis3dh, lis2dh or lsm6ds3.")
BOARD_HELP = "uno, nano, nano-old, mega, microbit, nrf52840, or a TOML file."
