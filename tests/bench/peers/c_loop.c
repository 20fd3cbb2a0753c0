/* The least that a program can do to make ledd's PWM writes: RegEn on and off, 200 Hz, 25 %. */
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <sys/ioctl.h>
#include <time.h>

static void write_at(int fd, long long ns, int value)
{
	struct timespec when = {ns / 1000000000, ns % 1000000000};
	union i2c_smbus_data data = {.byte = value};
	struct i2c_smbus_ioctl_data call = {I2C_SMBUS_WRITE, 3, I2C_SMBUS_BYTE_DATA, &data};

	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &when, NULL);
	ioctl(fd, I2C_SMBUS, &call);
}

int main(void)
{
	struct timespec now;
	int fd = open("/dev/i2c-1", O_RDWR);

	if (fd < 0 || ioctl(fd, I2C_SLAVE, 0x66) < 0)
		return 1;
	clock_gettime(CLOCK_MONOTONIC, &now);
	for (long long ns = now.tv_sec * 1000000000LL + now.tv_nsec;; ns += 5000000) {
		write_at(fd, ns, 1);
		write_at(fd, ns + 1250000, 0);
	}
}
