"""The ledctl command. This is not part of the library.

`cli` runs a command line, which `parsing` reads. Most other modules hold one command or a family of
them. There, `run_NAME` is the `Command` NAME, with its arguments.
"""

# Each command's module, and its line of help.
COMMANDS = {
    "list": ("lights", "list the lights, groups, scenes and patterns"),
    "get": ("lights", "show lights, who holds them and what lies beneath"),
    "status": ("status", "show the chips, their faults and the timing of each bus"),
    "set": ("change", "change lights or groups"),
    "on": ("change", "turn on, as before or with the options of set"),
    "off": ("change", "turn off"),
    "toggle": ("change", "turn off if lit, else on"),
    "scene": ("scenes", "change to a scene, or to the next one"),
    "show": ("scenes", "print what a scene does"),
    "save": ("scenes", "save the state of some or all lights as a scene"),
    "forget": ("scenes", "delete a saved scene"),
    "claim": ("claims", "hold a light for a time, by name, or while a command runs"),
    "claims": ("claims", "list the claims"),
    "release": ("claims", "end a named or detached claim"),
    "stream": ("claims", "show each line of the input on a light"),
    "identify": ("identify", "light each channel of a light or a chip in turn, and name it"),
    "calibrate": ("calibrate", "find a light's balance by eye"),
    "try": ("patterns", "play a pattern that is not in the config yet"),
    "watch": ("watch", "show the lights live"),
    "trace": ("trace", "record the channels' currents as SVG or VCD"),
    "reload": ("service", "make the service read its config again"),
    "doctor": ("service", "find out why the lights do not work"),
    "inject": ("service", "give a simulated chip a fault"),
    "completion": ("completion", "print the completion script for a shell"),
    "help": ("parsing", "show the options of a command"),
}
