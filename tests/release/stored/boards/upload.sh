# Arguments: port, baud, hex, elf, bin.
test -s "$4" && test -s "$5" && exec avrdude -V -c arduino -p atmega328p -P "$1" -b "$2" -D -U "flash:w:$3:i"
