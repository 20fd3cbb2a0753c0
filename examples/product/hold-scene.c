/*
 * hold-scene NAME: hold a scene until this program ends, also through restarts of ledd.
 *
 *     cc -o hold-scene hold-scene.c $(pkg-config --cflags --libs libsystemd)
 */

#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <systemd/sd-bus.h>

#define LEDD "org.ledd1"
#define OWNER_CHANGED                                                                \
    "type='signal',sender='org.freedesktop.DBus',interface='org.freedesktop.DBus'," \
    "member='NameOwnerChanged',arg0='" LEDD "'"

struct hold {
    const char *scene;
    uint32_t id; /* the claim's last id, or 0 */
};

/* With its old id as "replaces", a claim that is taken again keeps its age and its fades. */
static int claim(sd_bus *bus, struct hold *hold)
{
    sd_bus_error error = SD_BUS_ERROR_NULL;
    sd_bus_message *reply = NULL;
    int r = sd_bus_call_method(bus, LEDD, "/org/ledd1", "org.ledd1.Manager", "Claim",
                               &error, &reply, "sa{sv}a{sv}",
                               "", /* no target: all the lights of the scene */
                               0,  /* no look on top of it */
                               3, "scene", "s", hold->scene, "program", "s", "hold-scene",
                               "replaces", "u", hold->id);
    if (r >= 0) {
        r = sd_bus_message_read(reply, "u", &hold->id);
    } else {
        fprintf(stderr, "hold-scene: %s\n", error.message);
        /* Only a mistake of ours is final. A ledd that is down may yet come. */
        if (!sd_bus_error_has_names(&error, LEDD ".Error.NotFound", LEDD ".Error.InvalidArgs",
                                    SD_BUS_ERROR_ACCESS_DENIED))
            r = 0;
    }
    sd_bus_message_unref(reply);
    sd_bus_error_free(&error);
    return r;
}

/* A claim ends with the ledd that granted it, so each new one is asked again. */
static int on_owner_changed(sd_bus_message *signal, void *hold, sd_bus_error *unused)
{
    const char *new_owner;

    (void)unused;
    if (sd_bus_message_read(signal, "sss", NULL, NULL, &new_owner) > 0 && *new_owner)
        claim(sd_bus_message_get_bus(signal), hold);
    return 0;
}

int main(int argc, char **argv)
{
    if (argc != 2 || !*argv[1]) {
        fputs("usage: hold-scene NAME\n", stderr);
        return 2;
    }
    struct hold hold = { .scene = argv[1] };
    sd_bus *bus = NULL;

    /* The match comes before the claim, so that no restart can fall between the two. */
    int r = sd_bus_open_system(&bus);
    if (r >= 0)
        r = sd_bus_add_match(bus, NULL, OWNER_CHANGED, on_owner_changed, &hold);
    if (r >= 0 && claim(bus, &hold) < 0)
        return 1;

    /* An app would call sd_bus_attach_event() here, and do its own work in that loop. */
    while (r >= 0) {
        r = sd_bus_process(bus, NULL);
        if (r == 0)
            r = sd_bus_wait(bus, UINT64_MAX);
    }
    fprintf(stderr, "hold-scene: cannot use the system bus: %s\n", strerror(-r));
    sd_bus_unref(bus);
    return 1;
}
