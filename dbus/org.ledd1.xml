<?xml version="1.0" encoding="UTF-8"?>
<!--
  The API of ledd, under the bus name org.ledd1. docs/dbus.md has examples.

  Errors are org.ledd1.Error.NotFound, .InvalidArgs, .LimitExceeded, .NotOwner, .BadConfig and
  .Failed. A call that fails changes nothing.

  A target is the name of a light or a group. In a{sv} arguments a number may have any numeric
  type, and an unknown key is an error. A look has any of these keys:

    on               b
    color            s  a CSS name, #rrggbb, rgb(…), hsl(…), a temperature such as 2700K;
                        or an array of three numbers from 0 to 255
    colors           as 1 to 1000 colours along a row; it and color replace each other
    brightness          0 to 100, as CIE L*
    brightness_step     -100 to 100; or "up" or "down": 10, or as far as the device's next level
    current_ma          the brightness at which a full channel carries this current
    pattern          s  a name from Patterns, or "none"
    period_ms           0 for the pattern's own
    repeat              0 for ever
    then             s  what follows the count: steady (the default), hold, off or back
    fade_ms             default 0
    dimmer              1 to 100; in a claim, it lasts as long as the claim
    fill                0 to 100: the share of a row that is lit, from its first pixel
    position            0 to 100: moves a row's picture by that share of its length
    background       s  the colour of the pixels that fill leaves
    spread              -1000 to 1000: how many cycles of the pattern lie along a row

  docs/requests.md has the laws that every request keeps.
-->
<node>
  <!-- At /org/ledd1. -->
  <interface name="org.ledd1.Manager">
    <!-- Change the base state. What the look leaves out stays as it was. -->
    <method name="Set">
      <arg name="target" type="s" direction="in"/>
      <arg name="look" type="a{sv}" direction="in"/>
    </method>
    <!-- Turn the target off if any of its lights is lit, else on. Option: fade_ms. -->
    <method name="Toggle">
      <arg name="target" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
    </method>
    <!-- Lights that the scene does not name stay. Option: fade_ms, in place of the scene's. -->
    <method name="ActivateScene">
      <arg name="name" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
    </method>
    <!--
      The same three, with an outcome: lights (as), hidden (a{ss}: each of them that a claim
      covers, with its holder) and, for a scene, scene (s).
    -->
    <method name="SetLights">
      <arg name="targets" type="as" direction="in"/>
      <arg name="look" type="a{sv}" direction="in"/>
      <arg name="outcome" type="a{sv}" direction="out"/>
    </method>
    <method name="ToggleLights">
      <arg name="targets" type="as" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="outcome" type="a{sv}" direction="out"/>
    </method>
    <method name="ApplyScene">
      <arg name="name" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="outcome" type="a{sv}" direction="out"/>
    </method>
    <!-- Apply the one in Scenes after the last that was applied or saved, going round. -->
    <method name="NextScene">
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="outcome" type="a{sv}" direction="out"/>
    </method>
    <!-- A look for each of its lights. -->
    <method name="GetScene">
      <arg name="name" type="s" direction="in"/>
      <arg name="looks" type="a{sa{sv}}" direction="out"/>
    </method>
    <!-- Keep the base state of all lights as a scene. It is on disk when the call returns. -->
    <method name="SaveScene">
      <arg name="name" type="s" direction="in"/>
    </method>
    <!-- The same for some lights. The scene then has no others. -->
    <method name="SaveLights">
      <arg name="name" type="s" direction="in"/>
      <arg name="targets" type="as" direction="in"/>
    </method>
    <!-- The same, but the scene keeps its other lights. -->
    <method name="UpdateScene">
      <arg name="name" type="s" direction="in"/>
      <arg name="targets" type="as" direction="in"/>
    </method>
    <!-- Give a saved scene a name that no scene has. -->
    <method name="RenameScene">
      <arg name="name" type="s" direction="in"/>
      <arg name="new_name" type="s" direction="in"/>
    </method>
    <!-- A scene was saved, saved again or deleted. Renaming signals both names. -->
    <signal name="SceneChanged">
      <arg name="name" type="s"/>
    </signal>
    <method name="DeleteScene">
      <arg name="name" type="s" direction="in"/>
    </method>
    <!--
      Show a look on top of the base state until Release, the timeout, the end of its pattern, or
      the caller leaves the bus. The highest priority wins, then the newest.
      After a count it ends unless "then" is steady, hold or off. A dimmer in the look scales the
      claim and all that lies beneath it. A look with only a dimmer and a fade covers nothing.
      Options:

        priority       0 to 255, default 100
        order          1 to 65535. Among claims of one priority that give an order, the highest
                       wins, whichever came first. The default, 0, is none.
        follow_base b  the colour and brightness that the look leaves out follow the base state
        lights     as  claim only these lights of the target
        looks          a{sa{sv}}: a look for each of some lights or groups, laid over the common
                       one. The narrower target wins, key by key. With this option the target may
                       be "", for just those lights.
        scene       s  hold this scene, beneath the look and the looks. The target may be "";
                       any other picks some of the scene's lights.
        replaces       the id of a claim to replace, without a blink. If that one ended because
                       the service or its holder went, the new one has its age; right after a
                       restart also its fades and counts, and a name does the same. An id names
                       one claim in a boot.
        timeout_ms
        label       s  shown to users
        program     s  shown if there is no label: what a client makes up, such as its command
        name        s  replace the claim of this name, without a blink
        detach      b  outlive the caller; needs a timeout or a name. The claim also outlives the
                       service, until its own end or the next boot.
        channel     s  light only this channel of the light
    -->
    <method name="Claim">
      <arg name="target" type="s" direction="in"/>
      <arg name="look" type="a{sv}" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="id" type="u" direction="out"/>
    </method>
    <!-- Change a claim as Set changes the base state. The look may hold "looks", as above. -->
    <method name="UpdateClaim">
      <arg name="id" type="u" direction="in"/>
      <arg name="look" type="a{sv}" direction="in"/>
    </method>
    <!--
      Have a claim of your own show frames. One has N bytes: red, green and blue for each pixel of
      the claim's lights, in order. "memory" is a memfd of 1 + 2 N bytes with F_SEAL_SHRINK and
      F_SEAL_GROW, and "bell" an eventfd. For each frame, also for a first one before this call:
        1. add one to a count, which is the memory's first byte and wraps round;
        2. write the frame at offset 1 if the count is now even, or else at 1 + N;
        3. write the count;
        4. write 1 to the bell.
      "hang_up" is the writing end of a pipe. ledd closes it when it takes no more frames this way:
      the claim or the service has ended, an update has named more than a brightness or a dimmer,
      or a reload has changed the claim's pixels. Call again then.
    -->
    <method name="ShowFrames">
      <arg name="id" type="u" direction="in"/>
      <arg name="memory" type="h" direction="in"/>
      <arg name="bell" type="h" direction="in"/>
      <arg name="hang_up" type="h" direction="in"/>
    </method>
    <!-- A named or detached claim is open to anyone; any other, only to its owner. -->
    <method name="Release">
      <arg name="id" type="u" direction="in"/>
    </method>
    <method name="ReleaseNamed">
      <arg name="name" type="s" direction="in"/>
      <arg name="held" type="b" direction="out"/>
    </method>
    <!--
      Every claim, the winner first: the keys of a light's Claims, and target, scene (s),
      detached (b), order (u), follow_base, frames (b), lights (as), showing (as: those on which no other
      claim covers it), look (a{sv}), looks (a{sa{sv}}: the whole look of each light that has its
      own) and full_look (a{sv}: the look with the colour and brightness that it took
      from the base state, where those are the same for all its lights).
    -->
    <method name="ListClaims">
      <arg name="claims" type="aa{sv}" direction="out"/>
    </method>
    <!-- Sent to the owner alone, however the claim ended. -->
    <signal name="ClaimEnded">
      <arg name="id" type="u"/>
    </signal>
    <!-- A claim has begun, changed or ended, so ListClaims has news. -->
    <signal name="ClaimsChanged"/>
    <!--
      Try something out for bring-up, until the caller's next Try or until it leaves the bus.
      Nothing is saved. While one client has a trial, the others get NotOwner. A reload ends the
      first two kinds. With no keys it only ends the caller's trial.

        chip   s  Light one of its channels in place of its lights, at 5 mA at most. "step", from 0,
                  picks the channel, and "brightness" dims it. The answer has steps (u); channel,
                  light and component (s); and a caveat (s) if the chip sets no current.
        light  s  Give it another balance: a factor for any of its Components, with that as the
                  key. The answer has every factor.
        toml   s  Add a pattern, given as its table's keys or as a config, in which "pattern" picks
                  one of several. The answer has the name to claim it by, as pattern (s).
    -->
    <method name="Try">
      <arg name="trial" type="a{sv}" direction="in"/>
      <arg name="answer" type="a{sv}" direction="out"/>
    </method>
    <!-- Read the config again. BadConfig has a line for each mistake. -->
    <method name="Reload"/>
    <!-- Sent after every other signal that a reload causes. -->
    <signal name="Reloaded"/>
    <!--
      The properties of the manager, of these lights (of all, if the list is empty) and of all chips,
      as JSON: {"manager": {…}, "lights": [{"Name": …, "Sample": {…}}], "chips": […]}.
      It is much quicker to make and to read than GetManagedObjects.
    -->
    <method name="Describe">
      <arg name="targets" type="as" direction="in"/>
      <arg name="json" type="s" direction="out"/>
    </method>
    <method name="Resolve">
      <arg name="target" type="s" direction="in"/>
      <arg name="lights" type="ao" direction="out"/>
    </method>
    <!--
      Where each light of the target is at this instant, after its dimmer:

        name                           s
        brightness, hex                d, s
        moving                         b
        target_brightness, target_hex  d, s  where its fade leads
        fill, target_fill              d, d  a row's fill, and where its fade leads
        fade_ms                        u     what is left of that fade
        remaining_ms                   u     until its fade and a counted pattern are over
        base_remaining_ms              u     the same for its base state, covered or not
        fault, shortfall               s, s  as the light's properties
        real_brightness                d     what the chip makes of brightness, on a shortfall
    -->
    <method name="Sample">
      <arg name="target" type="s" direction="in"/>
      <arg name="samples" type="aa{sv}" direction="out"/>
    </method>
    <method name="SampleLights">
      <arg name="targets" type="as" direction="in"/>
      <arg name="samples" type="aa{sv}" direction="out"/>
    </method>
    <!--
      A row at this instant, from its first pixel to its last: brightness (ad) and hex (as). Of a
      row with more pixels than "most", which is 1 to 256, that many are picked evenly.
    -->
    <method name="SamplePixels">
      <arg name="light" type="s" direction="in"/>
      <arg name="most" type="u" direction="in"/>
      <arg name="pixels" type="a{sv}" direction="out"/>
    </method>
    <!--
      The same for many lights at once, for a view that moves: 1 to 8 frames, from now on and a
      thirtieth of a second apart. A frame has for each light in turn the number of its pixels that
      follow (two bytes, the low one first; "most" at most), a swatch for the light, and one for
      each of those. A swatch is red, green, blue and brightness, each from 0 to 255.
    -->
    <method name="SampleSwatches">
      <arg name="targets" type="as" direction="in"/>
      <arg name="most" type="u" direction="in"/>
      <arg name="frames" type="u" direction="in"/>
      <arg name="swatches" type="ay" direction="out"/>
    </method>
    <!-- Return once every earlier request has reached the chips, or their State says why not. -->
    <method name="Sync"/>
    <!-- The same, without waiting for the buses of other lights. -->
    <method name="SyncLights">
      <arg name="targets" type="as" direction="in"/>
    </method>
    <!--
      Record what is written to the chips. For each channel: chip, channel, light, component and
      unit (s), and the changes as times_ns (ax, from the start) and values (ad).
    -->
    <method name="Trace">
      <arg name="duration_ms" type="u" direction="in"/>
      <arg name="channels" type="aa{sv}" direction="out"/>
    </method>

    <property name="Version" type="s" access="read"/>
    <property name="ConfigFile" type="s" access="read"/>
    <property name="Simulated" type="b" access="read"/>
    <!-- The config's scenes and the saved ones. -->
    <property name="Scenes" type="as" access="read"/>
    <property name="SavedScenes" type="as" access="read"/>
    <property name="Patterns" type="as" access="read"/>
    <!-- For each pattern that has colours of its own, those that it shows, in their order. -->
    <property name="PatternColors" type="a{sas}" access="read"/>
    <!-- Each pattern's own period, which it has while a light's PeriodMs is 0. -->
    <property name="PatternPeriodsMs" type="a{st}" access="read"/>
    <!-- Those that would hide a light's colour, so that a request for a colour ends them. -->
    <property name="ColoredPatterns" type="as" access="read"/>
    <!-- Each group with its lights. -->
    <property name="Groups" type="a{sas}" access="read"/>
    <!-- Empty once a light has been changed by other means. -->
    <property name="ActiveScene" type="s" access="read"/>
    <!--
      Sentences on what is unwise in the config, on what could not go on when it was read, and on
      chips that have left it and may still be lit.
    -->
    <property name="Notes" type="as" access="read"/>
    <!--
      Each timing process: name (s), pid, restarts, missed_edges, slowdown (u), realtime,
      overloaded (b), late_median_us, late_p99_us, write_us (d).
    -->
    <property name="Buses" type="aa{sv}" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
  </interface>

  <!-- At /org/ledd1/light/NAME. On to Dimmer tell what shows, or will once a fade is over. -->
  <interface name="org.ledd1.Light">
    <property name="Name" type="s" access="read"/>
    <!-- For a light on several chips, the first of them. ChannelChips has them all. -->
    <property name="Chip" type="s" access="read"/>
    <!-- single, rgb, rgbw, rgbww (with warm and cold), red-green or tunable-white. -->
    <property name="Kind" type="s" access="read"/>
    <!-- A name that the light has on two chips is given as CHIP:NAME. -->
    <property name="Channels" type="as" access="read"/>
    <!-- For each channel, the chip that it is on. -->
    <property name="ChannelChips" type="as" access="read"/>
    <!-- For each channel: single, red, green, blue, white, warm or cold. -->
    <property name="Components" type="as" access="read"/>
    <!-- How many pixels a row has. 0 for any other light. -->
    <property name="Pixels" type="u" access="read"/>
    <!-- The limit, and a channel's current at brightness 100. Both are 0 on plain lines. -->
    <property name="MaxMa" type="d" access="read"/>
    <property name="FullMa" type="d" access="read"/>
    <!-- The temperatures of its warm and cold LEDs; 0 if it has none. -->
    <property name="MinKelvin" type="u" access="read"/>
    <property name="MaxKelvin" type="u" access="read"/>
    <!-- False for an LED that is only on or off. -->
    <property name="Dimmable" type="b" access="read"/>
    <!-- Whether it is made of kernel LEDs, and so can have the pattern "kernel". -->
    <property name="KernelLed" type="b" access="read"/>
    <!-- Whether a level that another program sets becomes its base state. -->
    <property name="Follow" type="b" access="read"/>
    <!-- Why it cannot be shown, such as an absent LED or a chip's error; empty while it can. -->
    <property name="Fault" type="s" access="read"/>
    <property name="On" type="b" access="read"/>
    <property name="Brightness" type="d" access="read"/>
    <!-- As it was given, and as #rrggbb. -->
    <property name="Color" type="s" access="read"/>
    <property name="Hex" type="s" access="read"/>
    <property name="Pattern" type="s" access="read"/>
    <property name="PeriodMs" type="u" access="read"/>
    <property name="Repeat" type="u" access="read"/>
    <property name="Then" type="s" access="read"/>
    <property name="Fill" type="d" access="read"/>
    <property name="Spread" type="d" access="read"/>
    <!-- Empty while it has one colour. Otherwise Color is the first of them that is not black. -->
    <property name="Colors" type="as" access="read"/>
    <property name="Position" type="d" access="read"/>
    <property name="Background" type="s" access="read"/>
    <!-- The light's own dimmer, and what claims dim it to on top of that; 100 if none does. -->
    <property name="Dimmer" type="d" access="read"/>
    <property name="ClaimDimmer" type="d" access="read"/>
    <!-- When its last fade ends or ended, in µs of CLOCK_MONOTONIC; 0 if it took none. -->
    <property name="FadeEndUs" type="t" access="read"/>
    <!-- Why the chip cannot come within 10 % of what was asked; empty while it can. -->
    <property name="Shortfall" type="s" access="read"/>
    <!-- It shows a claim's frames, so only a sample has its colour. -->
    <property name="Frames" type="b" access="read"/>
    <!-- The id of the claim that shows, or 0. -->
    <property name="Claim" type="u" access="read"/>
    <!-- That claim's name, or else its label, its program or its owner. -->
    <property name="Holder" type="s" access="read"/>
    <!-- Only its name or label: what somebody chose, and is fit to publish. -->
    <property name="GivenHolder" type="s" access="read"/>
    <!-- The base state, as a look: "then" only if not steady, and a row's keys only for a row. -->
    <property name="Base" type="a{sv}" access="read"/>
    <!--
      The top 32 claims, the winner first: id, pid, priority, remaining_ms (u; 0 if it has no
      end), owner, label, program, name (s), dimmer (d), covers (b; false if it only dims).
    -->
    <property name="Claims" type="aa{sv}" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
  </interface>

  <!-- At /org/ledd1/chip/NAME. -->
  <interface name="org.ledd1.Chip">
    <property name="Name" type="s" access="read"/>
    <property name="Driver" type="s" access="read"/>
    <property name="Bus" type="s" access="read"/>
    <!-- 0 for a chip that is not on I2C. -->
    <property name="Address" type="u" access="read"/>
    <property name="Lights" type="as" access="read"/>
    <!-- 0 if it has none. -->
    <property name="BudgetMa" type="d" access="read"/>
    <!-- starting, ok, fault or suspended. A fault has an Error and a likely Cure. -->
    <property name="State" type="s" access="read"/>
    <property name="Error" type="s" access="read"/>
    <property name="Cure" type="s" access="read"/>
    <!-- What the chip says of itself: over-temperature, under-voltage. -->
    <property name="Warnings" type="as" access="read"/>
    <!-- How often it was found to have lost its registers. -->
    <property name="Resets" type="u" access="read"/>
    <!-- Below 1 while the budget dims the chip. -->
    <property name="BudgetScale" type="d" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
    <!-- 0 while no software PWM runs. -->
    <property name="PwmHz" type="d" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
    <!-- Sentences on how the light falls short of what was asked for. -->
    <property name="Degraded" type="as" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
  </interface>

  <!-- At /org/ledd1, only when the chips are simulated. docs/simulator.md lists the faults. -->
  <interface name="org.ledd1.Simulator">
    <method name="Inject">
      <arg name="chip" type="s" direction="in"/>
      <arg name="fault" type="s" direction="in"/>
    </method>
  </interface>

  <!-- At /org/ledd1. -->
  <interface name="org.freedesktop.DBus.ObjectManager">
    <method name="GetManagedObjects">
      <arg name="objects" type="a{oa{sa{sv}}}" direction="out"/>
    </method>
    <signal name="InterfacesAdded">
      <arg name="object" type="o"/>
      <arg name="interfaces" type="a{sa{sv}}"/>
    </signal>
    <signal name="InterfacesRemoved">
      <arg name="object" type="o"/>
      <arg name="interfaces" type="as"/>
    </signal>
  </interface>
</node>
