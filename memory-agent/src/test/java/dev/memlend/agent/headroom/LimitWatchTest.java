package dev.memlend.agent.headroom;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.CgroupNode;
import dev.memlend.agent.FakeKernel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(120)
class LimitWatchTest {
  private final Semaphore writes = new Semaphore(0);

  @Test
  @Tag("system")
  void itHearsOfAWriteToARealCgroupsLimit() throws Exception {
    try (var node = new CgroupNode(1L << 30);
        var _ =
            new LimitWatch(
                List.of(new Cgroup(node.root, false, new KernelFiles())), writes::release)) {
      CgroupNode.setLimit(node.root, 1L << 29);
      assertThat(writes.tryAcquire(1, TimeUnit.MINUTES)).isTrue();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"memory.max", "memory.high"})
  void itHearsOfEitherLimitOnThePodsInVersion2(String limit, @TempDir Path folder)
      throws Exception {
    var kernel = new FakeKernel(folder, 2);
    var pods = kernel.group("kubepods.slice");
    try (var _ = Headroom.ofNode(kernel.roots(), kernel.mount).watchLimits(writes::release)) {
      Files.writeString(pods.folder.resolve(limit), "1048576\n");
      assertThat(writes.tryAcquire(1, TimeUnit.MINUTES)).isTrue();
    }
  }
}
