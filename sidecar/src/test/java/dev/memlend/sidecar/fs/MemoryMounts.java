package dev.memlend.sidecar.fs;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.sidecar.WritePolicy;
import dev.memlend.sidecar.backend.MemoryBackend;
import java.io.IOException;
import java.nio.file.Path;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Two mounts of one volume in memory. After each test, neither may have leaked a reference. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
abstract class MemoryMounts {
  final MemoryBackend volume = new MemoryBackend();
  MemoryMount a;

  /** It always writes through. */
  MemoryMount b;

  WritePolicy policy() {
    return WritePolicy.WRITE_THROUGH;
  }

  @BeforeEach
  void mount(@TempDir Path folder) throws IOException {
    a = new MemoryMount(volume, folder, policy());
    b = new MemoryMount(volume, folder, WritePolicy.WRITE_THROUGH);
  }

  @AfterEach
  void unmount() {
    a.close();
    b.close();
    assertThat(volume.references()).as("references to the volume").isZero();
  }

  static void assertFails(int errno, ThrowingCallable call) {
    dev.memlend.sidecar.OpenFile.assertFails(errno, call);
  }
}
