package dev.memlend.sidecar.fs;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.WritePolicy;
import dev.memlend.sidecar.fs.api.Operation.Lookup;
import dev.memlend.sidecar.fs.api.Operation.Sync;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.recovery.NodeTable;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class WriteBackSemanticsTest extends MemoryMounts {
  @Override
  WritePolicy policy() {
    return WritePolicy.WRITE_BACK;
  }

  @Test
  void smallWritesReturnEarlyAndReachTheVolumeJoinedByTheClose() throws IOException {
    var file = a.create("f", OpenFlags.WRITE_ONLY);
    volume.writeGate = new CompletableFuture<>();
    for (int i = 0; i < 10; i++) {
      a.write(file, i, Integer.toString(i));
    }
    assertThat(b.get("f")).isEmpty();

    volume.writeGate.complete(null);
    a.close(file);

    assertThat(b.get("f")).isEqualTo("0123456789");
    // The timer may have taken the first few before the rest came.
    assertThat(volume.writes).hasValueBetween(1, 2);
  }

  @Test
  void readsStatsLookupsAndRenamesSeeLoggedWrites() throws IOException {
    var file = a.create("f", OpenFlags.READ_WRITE);

    a.write(file, 0, "a");
    assertThat(a.read(file)).isEqualTo("a");
    a.write(file, 1, "b");
    assertThat(a.stat(file.node()).size()).isEqualTo(2);
    a.write(file, 2, "c");
    var entry = (Result.Entry) a.call(NodeTable.ROOT, new Lookup(Name.of("f")));
    assertThat(entry.stat().size()).isEqualTo(3);
    a.write(file, 3, "d");
    a.rename("f", "g", 0);
    assertThat(b.get("g")).isEqualTo("abcd");
  }

  @Test
  void aRefusedWriteIsReportedUntilTheLastWriterHasGone() throws IOException {
    var file = a.create("f", OpenFlags.WRITE_ONLY);
    volume.writeGate = CompletableFuture.failedFuture(new ErrnoException(Errno.ENOSPC));
    a.write(file, 0, "lost");

    assertFails(
        Errno.ENOSPC, () -> a.call(file.node(), new Sync(file.handle(), /* dataOnly= */ false)));
    volume.writeGate = CompletableFuture.completedFuture(null);
    assertFails(Errno.ENOSPC, () -> a.write(file, 4, "after a gap"));
    assertFails(Errno.ENOSPC, () -> a.close(file));

    a.put("f", "again");
    assertThat(b.get("f")).isEqualTo("again");
  }

  @Test
  void loggedWritesOutliveAKill() throws IOException {
    var file = a.create("f", OpenFlags.WRITE_ONLY);
    a.write(file, 0, "acknowledged");

    a.kill();
    a.close(file);

    assertThat(b.get("f")).isEqualTo("acknowledged");
  }
}
