"""ledd-ddp, which shows what LedFx, Hyperion, xLights and OpenRGB send as a claim's frames."""
