// SPDX-License-Identifier: GPL-2.0
/* A laptop's keyboard backlight: three levels, and a hotkey that the firmware handles. */
#include <linux/leds.h>
#include <linux/module.h>
#include <linux/platform_device.h>

/* What the hardware shows, for the tests to read. */
static unsigned int level;
module_param(level, uint, 0444);

static void set_level(struct led_classdev *led, enum led_brightness brightness)
{
	level = brightness;
}

static enum led_brightness get_level(struct led_classdev *led)
{
	return level;
}

static struct led_classdev backlight = {
	.name = "laptop::kbd_backlight",
	.max_brightness = 3,
	.flags = LED_BRIGHT_HW_CHANGED,
	.brightness_set = set_level,
	.brightness_get = get_level,
};

/* Writing a level to the parameter "hotkey" is a press of the key that leads to that level. */
static int press_hotkey(const char *text, const struct kernel_param *parameter)
{
	int error = kstrtouint(text, 10, &level);

	if (!error)
		led_classdev_notify_brightness_hw_changed(&backlight, level);
	return error;
}
module_param_call(hotkey, press_hotkey, NULL, NULL, 0200);

static int __init laptop_keyboard_init(void)
{
	struct platform_device *device;

	device = platform_device_register_simple("laptop", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(device))
		return PTR_ERR(device);
	return led_classdev_register(&device->dev, &backlight);
}
module_init(laptop_keyboard_init);
MODULE_LICENSE("GPL");
