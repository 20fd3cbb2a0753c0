// SPDX-License-Identifier: GPL-2.0
/* A keyboard that dims in hardware, as TUXEDO's do: ten levels, and each colour as a byte. */
#include <linux/led-class-multicolor.h>
#include <linux/module.h>
#include <linux/platform_device.h>

static struct mc_subled colours[] = {
	{ .color_index = LED_COLOR_ID_RED, .intensity = 255 },
	{ .color_index = LED_COLOR_ID_GREEN, .intensity = 255 },
	{ .color_index = LED_COLOR_ID_BLUE, .intensity = 255 },
};

static void show(struct led_classdev *led, enum led_brightness brightness)
{
}

static struct led_classdev_mc keyboard = {
	.led_cdev = { .name = "rgb:keyboard", .max_brightness = 10, .brightness_set = show },
	.num_colors = ARRAY_SIZE(colours),
	.subled_info = colours,
};
static struct platform_device *device;

static int __init colour_keyboard_init(void)
{
	device = platform_device_register_simple("colour-keyboard", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(device))
		return PTR_ERR(device);
	return devm_led_classdev_multicolor_register(&device->dev, &keyboard);
}
module_init(colour_keyboard_init);

static void __exit colour_keyboard_exit(void)
{
	platform_device_unregister(device);
}
module_exit(colour_keyboard_exit);
MODULE_LICENSE("GPL");
