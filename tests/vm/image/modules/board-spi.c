// SPDX-License-Identifier: GPL-2.0
/* An SPI controller that sends nothing and counts its bytes, with /dev/spidev0.0 on it. */
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/spi/spi.h>

static unsigned int sent;
module_param(sent, uint, 0444);

static int transfer_one(struct spi_controller *host, struct spi_device *device,
			struct spi_transfer *transfer)
{
	sent += transfer->len;
	return 0;
}

static int __init board_spi_init(void)
{
	/* spidev binds only to the parts that it lists. */
	struct spi_board_info part = { .modalias = "dh2228fv", .max_speed_hz = 20000000 };
	struct platform_device *device;
	struct spi_controller *host;
	int error;

	device = platform_device_register_simple("board-spi", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(device))
		return PTR_ERR(device);
	host = spi_alloc_host(&device->dev, 0);
	if (!host)
		return -ENOMEM;
	host->bus_num = 0;
	host->num_chipselect = 1;
	host->transfer_one = transfer_one;
	error = spi_register_controller(host);
	if (error)
		return error;
	return spi_new_device(host, &part) ? 0 : -ENODEV;
}
module_init(board_spi_init);
MODULE_LICENSE("GPL");
