// SPDX-License-Identifier: GPL-2.0
/* The LEDs that a device tree would declare: five on leds-gpio, and a multicolour one. */
#include <linux/gpio/machine.h>
#include <linux/led-class-multicolor.h>
#include <linux/module.h>
#include <linux/platform_device.h>

static const struct gpio_led pins[] = {
	{ .name = "ACT", .default_trigger = "heartbeat" },
	{ .name = "PWR", .default_state = LEDS_GPIO_DEFSTATE_ON },
	{ .name = "red:status" },
	{ .name = "green:status" },
	{ .name = "blue:status" },
};

static struct gpiod_lookup_table wiring = {
	.dev_id = "leds-gpio",
	.table = {
		GPIO_LOOKUP_IDX("board", 8, NULL, 0, GPIO_ACTIVE_HIGH),
		GPIO_LOOKUP_IDX("board", 9, NULL, 1, GPIO_ACTIVE_HIGH),
		GPIO_LOOKUP_IDX("board", 10, NULL, 2, GPIO_ACTIVE_HIGH),
		GPIO_LOOKUP_IDX("board", 11, NULL, 3, GPIO_ACTIVE_HIGH),
		GPIO_LOOKUP_IDX("board", 12, NULL, 4, GPIO_ACTIVE_HIGH),
		{}
	},
};

/* Not in the order red, green, blue, which a driver need not keep. */
static struct mc_subled dies[] = {
	{ .color_index = LED_COLOR_ID_GREEN },
	{ .color_index = LED_COLOR_ID_BLUE },
	{ .color_index = LED_COLOR_ID_RED },
};

/* What a real driver would send to its chip, by colour, for the tests to read. */
static unsigned int red, green, blue;
module_param(red, uint, 0444);
module_param(green, uint, 0444);
module_param(blue, uint, 0444);

static void show(struct led_classdev *led, enum led_brightness brightness)
{
	led_mc_calc_color_components(lcdev_to_mccdev(led), brightness);
	green = dies[0].brightness;
	blue = dies[1].brightness;
	red = dies[2].brightness;
}

static struct led_classdev_mc ring = {
	.led_cdev = { .name = "rgb:indicator", .max_brightness = 255, .brightness_set = show },
	.num_colors = ARRAY_SIZE(dies),
	.subled_info = dies,
};

static int __init board_leds_init(void)
{
	const struct gpio_led_platform_data data = { .num_leds = ARRAY_SIZE(pins), .leds = pins };
	struct platform_device *device;

	gpiod_add_lookup_table(&wiring);
	device = platform_device_register_data(NULL, "leds-gpio", PLATFORM_DEVID_NONE,
					       &data, sizeof(data));
	if (IS_ERR(device))
		return PTR_ERR(device);
	device = platform_device_register_simple("ring", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(device))
		return PTR_ERR(device);
	return led_classdev_multicolor_register(&device->dev, &ring);
}
module_init(board_leds_init);
MODULE_LICENSE("GPL");
