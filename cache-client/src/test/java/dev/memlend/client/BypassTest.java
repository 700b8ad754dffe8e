package dev.memlend.client;

import static dev.memlend.client.Rig.PAGE;
import static dev.memlend.client.Rig.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.protocol.Placement;
import java.io.IOException;
import java.util.Random;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** One agent, which is far slower than the volume. */
class BypassTest {
  private static final int PAGES = 64;
  private static final int BLOCK = 4096;

  @AutoClose final Rig rig = new Rig();
  private final Random random = new Random(1);
  private final MemoryFile file = MemoryFile.ofPages(1, PAGES);
  private ScriptedAgent agent;

  @BeforeEach
  void slowAgent() throws IOException {
    while (rig.agents.size() > 1) {
      rig.agents.removeLast().close();
    }
    agent = rig.agents.getFirst();
    rig.published(file);
    file.beforeRead = () -> LockSupport.parkNanos(10_000_000);
    agent.beforeGet = () -> LockSupport.parkNanos(100_000_000);
  }

  @Test
  void itsPagesComeFromTheVolumeUncachedUntilItHeals() throws IOException {
    rig.bypass = Placement.Bypass.AUTO;
    var client = rig.client(8 * Rig.MIB);
    eventually().until(() -> readAndCount(client, "volume") >= 20 * BLOCK);

    long bypassed = client.missed("bypassed");
    assertThat(client.bytesFrom("volume")).isEqualTo(bypassed);
    assertThat(client.count("volume.bytes")).as("only the bytes asked for").isEqualTo(bypassed);
    assertThat(client.count("agent.bypassed.bytes", "agent", "a")).isEqualTo(bypassed);
    assertThat(client.gauge("local.bytes")).isZero();
    assertThat(client.count("puts", "result", "stored")).isZero();

    agent.beforeGet = () -> {};
    long remote = client.bytesFrom("remote");
    eventually().until(() -> readAndCount(client, "remote") >= remote + 20 * BLOCK);
  }

  @Test
  void withNeverTheVolumeIsLeftAlone() throws IOException {
    var client = rig.client(0);
    eventually().until(() -> readAndCount(client, "remote") >= 15 * BLOCK);
    assertThat(file.reads).hasValue(0);
  }

  private long readAndCount(Rig.Client client, String source) throws IOException {
    client.read(file, (long) random.nextInt(PAGES) * PAGE + BLOCK, BLOCK);
    return client.bytesFrom(source);
  }
}
