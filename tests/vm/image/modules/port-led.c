// SPDX-License-Identifier: GPL-2.0
/* An LED whose parent is the network interface "port0", as some network drivers make them. */
#include <linux/leds.h>
#include <linux/module.h>
#include <linux/netdevice.h>

static void show(struct led_classdev *led, enum led_brightness brightness)
{
}

static struct led_classdev led = { .name = "port0::lan", .max_brightness = 1, .brightness_set = show };

static int __init port_led_init(void)
{
	struct net_device *port = dev_get_by_name(&init_net, "port0");
	int error;

	if (!port)
		return -ENODEV;
	error = led_classdev_register(&port->dev, &led);
	dev_put(port);
	return error;
}
module_init(port_led_init);

static void __exit port_led_exit(void)
{
	led_classdev_unregister(&led);
}
module_exit(port_led_exit);
MODULE_LICENSE("GPL");
