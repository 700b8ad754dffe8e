package dev.memlend.sidecar;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.PageCache;
import dev.memlend.linux.OpenFlags;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import dev.memlend.protocol.Token;
import dev.memlend.sidecar.recovery.StateFile;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.nio.file.Files;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.junit.jupiter.api.Test;

@NeedsRoot
class RepublishingTest {
  private static final int FILES = 8;

  @Test
  void writtenFilesAreCheckedSideBySideBeforeTheyAreShared() throws Throwable {
    try (var rig = new Rig();
        var filer = Filer.mount(rig.origin, rig.at("volume"));
        var cache = sharingCache();
        var kernel = new SocketKernel(filer.folder(), StateFile.inMemory(), Map.of(), cache)) {
      var files = new ArrayList<SocketKernel.File>();
      for (int i = 0; i < FILES; i++) {
        Files.createFile(rig.origin.resolve("f" + i));
        files.add(kernel.open("f" + i, OpenFlags.WRITE_ONLY));
        // Far out: a small file's pages are dropped if it is closed right after a write.
        var body = SocketKernel.body(41).putLong(files.getLast().handle()).putLong(8 << 20);
        kernel
            .send(SocketKernel.newId(), SocketKernel.WRITE, files.getLast().node(), body.putInt(1))
            .join();
      }
      for (var file : files) {
        kernel.release(file);
      }

      try (var block = filer.block("f*", Filer.Op.GETATTR)) {
        block.awaitWaiting(FILES);
        assertThat(block.waiting()).isEqualTo(FILES);
      }
    }
  }

  private static PageCache sharingCache() {
    var key = SigningKey.generate();
    var token = Token.issue(key, new ClaimId(new UUID(0, 1)), key.verifyingKey(), Instant.EPOCH);
    var cache = PageCache.create(1 << 20, new SimpleMeterRegistry());
    cache.connect(
        new Placement.Claim(
                token, Secret.generate(), Placement.Mode.SHARED, /* encryption= */ false, List.of())
            .withBypass(Placement.Bypass.NEVER),
        key);
    return cache;
  }
}
