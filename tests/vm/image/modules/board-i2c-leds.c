// SPDX-License-Identifier: GPL-2.0
/* A chip for leds-pca963x or leds-tlc591xx. They want a node for each LED, which new_device lacks. */
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/property.h>

static struct i2c_board_info info;
static unsigned int bus, channels;
module_param_string(chip, info.type, sizeof(info.type), 0);
module_param_named(address, info.addr, ushort, 0);
module_param(bus, uint, 0);
module_param(channels, uint, 0);

static struct fwnode_handle *leds[16];
static struct i2c_client *client;

static void remove_nodes(void)
{
	while (channels--)
		fwnode_remove_software_node(leds[channels]);
	fwnode_remove_software_node(info.fwnode);
}

static int __init board_i2c_leds_init(void)
{
	struct i2c_adapter *adapter;
	unsigned int channel;

	if (channels > ARRAY_SIZE(leds))
		return -EINVAL;
	adapter = i2c_get_adapter(bus);
	if (!adapter)
		return -ENODEV;
	info.fwnode = fwnode_create_software_node(NULL, NULL);
	for (channel = 0; channel < channels; channel++) {
		char label[24];
		const struct property_entry properties[] = {
			PROPERTY_ENTRY_U32("reg", channel), PROPERTY_ENTRY_STRING("label", label), {}
		};

		snprintf(label, sizeof(label), "theirs:%u", channel);
		leds[channel] = fwnode_create_software_node(properties, info.fwnode);
	}
	client = i2c_new_client_device(adapter, &info);
	i2c_put_adapter(adapter);
	if (IS_ERR(client))
		remove_nodes();
	return PTR_ERR_OR_ZERO(client);
}
module_init(board_i2c_leds_init);

static void __exit board_i2c_leds_exit(void)
{
	i2c_unregister_device(client);
	remove_nodes();
}
module_exit(board_i2c_leds_exit);
MODULE_LICENSE("GPL");
