/*
 * The least that a program can do to make ledd's writes: replay them from a table, for ever.
 * usage: replay ADDRESS PERIOD_NS < TABLE, with "TIME_NS FIRST_BYTE SECOND_BYTE" for each write.
 * A time of -1 means at once, and a second byte of -1 that there is none.
 */
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <time.h>

static struct entry {
	long long ns;
	int first, second;
} table[65536];

static void make(int fd, long long start_ns, const struct entry *entry)
{
	long long ns = start_ns + entry->ns;
	struct timespec when = {ns / 1000000000, ns % 1000000000};
	union i2c_smbus_data data = {.byte = entry->second};
	int size = entry->second < 0 ? I2C_SMBUS_BYTE : I2C_SMBUS_BYTE_DATA;
	struct i2c_smbus_ioctl_data call = {I2C_SMBUS_WRITE, entry->first, size, &data};

	if (entry->ns >= 0)
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &when, NULL);
	if (ioctl(fd, I2C_SMBUS, &call) < 0)
		exit(1);
}

int main(int argc, char **argv)
{
	struct entry *end = table, *most = table + sizeof table / sizeof *table;
	struct timespec now;
	int fd = open("/dev/i2c-1", O_RDWR);

	if (argc != 3 || fd < 0 || ioctl(fd, I2C_SLAVE, atoi(argv[1])) < 0)
		return 1;
	while (end < most && scanf("%lld %d %d", &end->ns, &end->first, &end->second) == 3)
		end++;
	clock_gettime(CLOCK_MONOTONIC, &now);
	for (long long ns = now.tv_sec * 1000000000LL + now.tv_nsec;; ns += atoll(argv[2]))
		for (const struct entry *entry = table; entry < end; entry++)
			make(fd, ns, entry);
}
