// The DMA request of an STM32's I2C receiver, which Renode 1.16 lacks. Renode's I2C reads a whole transfer at its
// start, so this makes a request for each waiting byte when the firmware next writes CR1 with RXDMAEN.
namespace Antmicro.Renode.Peripherals.I2C
{
    using Antmicro.Renode.Core;
    using Antmicro.Renode.Peripherals.Bus;

    public class MotegenDmaRequest : IPeripheral
    {
        public MotegenDmaRequest(IMachine machine, STM32F7_I2C i2c)
        {
            this.machine = machine;
            this.i2c = i2c;
            Request = new GPIO();
        }

        // Call it once the I2C is on the system bus.
        public void Watch()
        {
            machine.SystemBus.EnableAllTranslations(i2c); // the DMA reads single bytes
            machine.SystemBus.SetHookBeforePeripheralWrite<uint>(i2c, (value, offset) =>
            {
                var isEnabled = offset == CR1 && (value & RXDMAEN) != 0;

                for(var count = 0; isEnabled && count < MostBytes && (i2c.ReadDoubleWord(ISR) & RXNE) != 0; count++)
                {
                    Request.Blink();
                }
                return value;
            });
        }

        public GPIO Request { get; }

        public void Reset()
        {
        }

        private readonly IMachine machine;
        private readonly STM32F7_I2C i2c;

        private const long CR1 = 0x00, ISR = 0x18;
        private const uint RXDMAEN = 1 << 15, RXNE = 1 << 2, MostBytes = 255;
    }
}
