// SPDX-License-Identifier: GPL-2.0
/*
 * What a device tree would declare for pwm-gpio, twice: on a line like a processor's own, which
 * can be set from an interrupt, and on one of gpio-sim, which may sleep as an expander's does.
 */
#include <linux/gpio/driver.h>
#include <linux/gpio/machine.h>
#include <linux/module.h>
#include <linux/platform_device.h>

static int level;
module_param(level, int, 0444);

static void set(struct gpio_chip *chip, unsigned int line, int value)
{
	level = value;
}

static int direction_output(struct gpio_chip *chip, unsigned int line, int value)
{
	set(chip, line, value);
	return 0;
}

static struct gpio_chip processor = {
	.label = "processor",
	.owner = THIS_MODULE,
	.base = -1,
	.ngpio = 1,
	.set = set,
	.direction_output = direction_output,
};

static struct gpiod_lookup_table fast = {
	.dev_id = "pwm-gpio.0",
	.table = { GPIO_LOOKUP("processor", 0, NULL, GPIO_ACTIVE_HIGH), {} },
};

static struct gpiod_lookup_table slow = {
	.dev_id = "pwm-gpio.1",
	.table = { GPIO_LOOKUP("board", 15, NULL, GPIO_ACTIVE_HIGH), {} },
};

static struct platform_device *devices[2];

static int __init board_pwm_gpio_init(void)
{
	int error = gpiochip_add_data(&processor, NULL);

	if (error)
		return error;
	gpiod_add_lookup_table(&fast);
	gpiod_add_lookup_table(&slow);
	for (int id = 0; id < ARRAY_SIZE(devices); id++)
		devices[id] = platform_device_register_simple("pwm-gpio", id, NULL, 0);
	return 0;
}
module_init(board_pwm_gpio_init);

static void __exit board_pwm_gpio_exit(void)
{
	for (int id = 0; id < ARRAY_SIZE(devices); id++)
		platform_device_unregister(devices[id]);
	gpiod_remove_lookup_table(&slow);
	gpiod_remove_lookup_table(&fast);
	gpiochip_remove(&processor);
}
module_exit(board_pwm_gpio_exit);
MODULE_LICENSE("GPL");
