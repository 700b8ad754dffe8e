package dev.memlend.e2e.kernels;

import static dev.memlend.e2e.Waits.eventually;

import dev.memlend.e2e.standalone.Daemon;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** A {@code memlend mount} of one NFS client's mount, which is {@code bare}. */
record Pod(Path bare, Path cached, Daemon daemon) {
  static Pod start(Machine machine, String name, Path bare, String agent, String... flags)
      throws IOException {
    Path cached = machine.folder(name);
    return new Pod(bare, cached, machine.startMount(bare, cached, List.of(agent), flags));
  }

  long volumeBytes() {
    return daemon.metrics().get("memlend_cache_volume_bytes_total");
  }

  void awaitListings() {
    eventually("the folders to be listed")
        .until(
            () -> daemon.metrics().get("memlend_metadata_listings_pending{volume=\"test\"}") == 0);
  }

  void awaitPuts() {
    eventually("the pages to reach the agent")
        .until(() -> daemon.metrics().get("memlend_cache_puts_pending") == 0);
  }
}
