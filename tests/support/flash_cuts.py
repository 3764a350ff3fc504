"""A whole update on littlefs, recorded at the block device, and a boot after a cut anywhere."""

from plugmesh.device.file_system import Region, littlefs_image
from support.flash_chip import bench_on_image, files_in, flash_operations
from support.update_rig import Sending, booted_slot, last_status, power_cycle, release_of
from support.workbench import plug_config


class RecordedUpdate:
    def __init__(self, runtime, newer_firmware, peer, folder):
        config = plug_config(peer.port)
        self.old = release_of(runtime.firmware, config)
        self.new = release_of(newer_firmware, config, neighbours=["n7", "n8"])
        # The spare slot is full, as it is at every update but the first.
        files = self.old.file_system() | release_of(runtime.firmware, config, id="?").in_slot("b")
        self.image = littlefs_image(files, Region(0, 0xF0000))
        self.bench = bench_on_image(runtime, config, folder, self.image, peer)
        self.bench.come_online()
        assert Sending(self.bench, self.new).finish() == ""
        self.operations = flash_operations(self.bench)

    def boot(self, image):
        """Returns "old" or "new", having checked that the plug runs, and runs exactly that."""
        bench = self.bench
        bench.plug.stop()
        bench.peer.hang_up()
        (bench.flash / "flash.img").write_bytes(image)
        bench.plug.console.clear()
        power_cycle(bench)
        bench.run(2)
        assert "Traceback" not in bench.console
        assert bench.plug.levels == {"26": 0}
        slot = booted_slot(bench)
        name, release = ("old", self.old) if slot == "a" else ("new", self.new)
        assert files_in(image, slot) == release.in_slot(slot)
        return name

    def update_again(self):
        """What a cut leaves behind must not stand in the way of the next update."""
        self.bench.come_online()
        self.bench.run_until(lambda: last_status(self.bench).get("update") != "trial")
        release = release_of(self.new.firmware, self.new.config, id="again")
        assert Sending(self.bench, release).finish() == ""
