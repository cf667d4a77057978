"""Keysight 11713C switch driver, for external relays."""

from typing import ClassVar

from calbench_drivers.models.keysight34970a import Keysight34970a


class Keysight11713c(Keysight34970a):
    models: ClassVar = {"keysight-11713c": ",11713C,"}
    # The supply must suit the relays fitted, so it is left alone unless the bench file names it.
    options: ClassVar = {"coil_supply": ("keep", "24v")}
    harmless_queries = rf"{Keysight34970a.harmless_queries}|:?CONF(IGURE)?:BANK\d\?"

    def initialise(self) -> None:
        if self.option("coil_supply") == "24v":
            self.send("CONFIGURE:BANK1 P24V")
            if "P24" not in (supply := self.link.query("CONFIGURE:BANK1?")).upper():
                raise self.error(f"CONFIGURE:BANK1? gives {supply}, not P24: the setting was refused")


DRIVER = Keysight11713c
