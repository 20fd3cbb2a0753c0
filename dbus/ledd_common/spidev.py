"""What the service, its config check and the doctor all say about the kernel's spidev driver."""

ENABLE_SPI = 'enable SPI (Raspberry Pi: "sudo raspi-config nonint do_spi 0")'


def buffer_cure(frame_bytes: int) -> str:
    size = 1 << (frame_bytes - 1).bit_length()
    return (
        f"add spidev.bufsiz={size} to the kernel's command line (Raspberry Pi: cmdline.txt), "
        "and reboot"
    )
