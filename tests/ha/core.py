"""Home Assistant's core, with its MQTT integration and no web server.

Runs on Home Assistant's own Python. Its arguments are a config folder and the port of a broker on
loopback. It answers each JSON line of its input with one, and stops when the input ends.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.setup import async_setup_component

HOST = "127.0.0.1"


def keep_to_loopback(event, args):
    if event in ("socket.connect", "socket.sendto") and isinstance(args[1], tuple):
        host = args[1][0]
    else:
        host = args[0] if event in ("socket.getaddrinfo", "socket.gethostbyname") else HOST
    if host != HOST:
        raise PermissionError(f"{host} is not the test's broker")


async def start(folder, port):
    Path(folder, "configuration.yaml").touch()
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    # MQTT needs these only for its user interface.
    for name in ("http", "file_upload", "websocket_api"):
        hass.config.components.add(name)
    assert await async_setup_component(hass, "homeassistant", {})
    await hass.async_start()
    if hass.config_entries.async_entries("mqtt"):
        assert await async_setup_component(hass, "mqtt", {})
    else:
        flow = hass.config_entries.flow
        form = await flow.async_init("mqtt", context={"source": "user"})
        done = await flow.async_configure(form["flow_id"], {"broker": HOST, "port": port})
        assert done["type"] == "create_entry", done
    return hass


def entities(hass):
    """All that is registered, so orphans too."""
    devices, found = device_registry.async_get(hass), {}
    for entity in entity_registry.async_get(hass).entities.values():
        state, device = hass.states.get(entity.entity_id), devices.async_get(entity.device_id)
        found[entity.entity_id] = {
            **(state.attributes if state else {}),
            "state": state and state.state,
            "device": device and device.name,
            "category": entity.entity_category,
        }
    return found


async def serve(folder, port):
    hass = await start(folder, port)
    while line := await asyncio.to_thread(sys.stdin.readline):
        if call := json.loads(line):
            await hass.services.async_call(*call, blocking=True)
        print(json.dumps(entities(hass)), flush=True)
    await hass.async_stop()


if __name__ == "__main__":
    sys.addaudithook(keep_to_loopback)
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s %(name)s %(message)s")
    asyncio.run(serve(sys.argv[1], int(sys.argv[2])))
