package dev.memlend.client;

import static dev.memlend.client.Rig.MIB;
import static dev.memlend.client.Rig.eventually;

import dev.memlend.client.ScriptedAgent.Behaviour;
import dev.memlend.client.internal.Timeouts;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Placement;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.UUID;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.parallel.Isolated;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Random reads on many threads equal the files' bytes, whatever happens to claim and agents. */
@Isolated("it counts the descriptors of the whole process")
class ModelTest {
  private static final int THREADS = 8;
  private static final int READS_PER_THREAD = 400;
  private static final int FILES = 12;

  @AutoClose final Rig rig = new Rig();
  @AutoClose final ExecutorService threads = Executors.newFixedThreadPool(THREADS);
  final AtomicReferenceArray<MemoryFile> files = new AtomicReferenceArray<>(FILES);

  @ParameterizedTest(name = "seed {0}, {1}, local tier {2}, encryption {3}")
  @CsvSource({
    "1, SHARED, 1048576, true",
    "2, SHARED, 0, false",
    "3, EXCLUSIVE, 1048576, false",
    "4, EXCLUSIVE, 70000, true"
  })
  void readsAreRightAndNothingLeaks(long seed, Placement.Mode mode, int local, boolean encryption)
      throws Exception {
    rig.mode = mode;
    rig.encryption = encryption;
    rig.timeouts = Timeouts.DEFAULT;
    var random = new SplittableRandom(seed);
    for (int i = 0; i < FILES; i++) {
      files.set(i, randomFile(random));
    }
    var client = rig.client(local);
    client.awaitAgentsUp(3);
    var readers = new ArrayList<Future<?>>();
    for (int i = 0; i < THREADS; i++) {
      var own = random.split();
      readers.add(threads.submit(() -> readAndDisturb(client, own)));
    }
    for (var reader : readers) {
      reader.get();
    }

    rig.tellAll(Behaviour.NORMAL);
    client.cache.connect(rig.claim(), rig.holder);
    client.awaitAgentsUp(3);
    long remoteBefore = client.bytesFrom("remote");
    var loop = MemoryFile.ofPages(seed, 64);
    eventually()
        .until(
            () -> {
              client.readAll(loop);
              return client.bytesFrom("remote") > remoteBefore + loop.size();
            });
    client.cache.close();
    eventually().until(() -> openSelectors() == 0);
  }

  private Void readAndDisturb(Rig.Client client, SplittableRandom random) throws IOException {
    for (int i = 0; i < READS_PER_THREAD; i++) {
      var file = files.get(random.nextInt(FILES));
      int length = random.nextInt(1 << random.nextInt(1, 22));
      client.read(file, random.nextLong(file.size() + 100), length);
      if (random.nextInt(30) == 0) {
        disturb(client, random);
      }
    }
    return null;
  }

  private synchronized void disturb(Rig.Client client, SplittableRandom random) throws IOException {
    var agent = rig.agents.get(random.nextInt(rig.agents.size()));
    var all = Behaviour.values();
    switch (random.nextInt(12)) {
      case 0 -> files.set(random.nextInt(FILES), randomFile(random));
      case 1 -> agent.pages(rig.claimId).clear();
      case 2 ->
          agent.pages(rig.claimId).values().forEach(page -> page[random.nextInt(page.length)]++);
      case 3 -> agent.dropConnections();
      case 4 -> agent.behaviour = all[random.nextInt(all.length)];
      case 5 -> client.cache.disconnect();
      case 6 -> client.cache.connect(rig.claimOn(List.of(agent.placed())), rig.holder);
      case 7 -> rig.claimId = new ClaimId(new UUID(0, random.nextLong(2)));
      case 8 -> rig.expiry = rig.expiry.plusSeconds(1);
      default -> {
        agent.behaviour = Behaviour.NORMAL;
        client.cache.connect(rig.claim(), rig.holder);
      }
    }
  }

  private static MemoryFile randomFile(SplittableRandom random) {
    return new MemoryFile(random.nextLong(), random.nextInt((4 * MIB) >> random.nextInt(12)));
  }

  /** Each connection has a selector, and only selectors have an eventfd here. */
  private static long openSelectors() throws IOException {
    try (var descriptors = Files.list(Path.of("/proc/self/fd"))) {
      return descriptors.filter(ModelTest::isEventFd).count();
    }
  }

  private static boolean isEventFd(Path descriptor) {
    try {
      return Files.readSymbolicLink(descriptor).toString().contains("eventfd");
    } catch (IOException closedMeanwhile) {
      return false;
    }
  }
}
