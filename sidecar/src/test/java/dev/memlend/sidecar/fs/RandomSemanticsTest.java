package dev.memlend.sidecar.fs;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Errno;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.WritePolicy;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.fs.api.Operation.SetAttributes;
import java.io.IOException;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Compares random calls on two mounts, one of which is often killed, with a map of arrays. */
class RandomSemanticsTest extends MemoryMounts {
  private static final List<String> PATHS = List.of("f", "g", "d/f", "d/g");
  private static final int MAX_BYTES = 300_000;

  /** Hard links and open files share one. */
  private static final class Content {
    byte[] bytes = new byte[0];

    void write(int offset, byte[] data) {
      bytes = Arrays.copyOf(bytes, Math.max(bytes.length, offset + data.length));
      System.arraycopy(data, 0, bytes, offset, data.length);
    }
  }

  private final Map<String, Content> model = new HashMap<>();

  @Override
  WritePolicy policy() {
    return WritePolicy.WRITE_BACK;
  }

  @ParameterizedTest(name = "seed {0}")
  @ValueSource(longs = {1, 2, 3})
  void anOpenShowsAllThatWasClosedBefore(long seed) throws IOException {
    var random = new Random(seed);
    a.makeFolder("d");
    for (int step = 0; step < 500; step++) {
      var mount = random.nextBoolean() ? a : b;
      String path = PATHS.get(random.nextInt(PATHS.size()));
      String other = PATHS.get(random.nextInt(PATHS.size()));
      if (!model.containsKey(path)) {
        assertFails(Errno.ENOENT, () -> mount.lookUp(path));
        mount.close(mount.create(path, OpenFlags.EXCLUSIVE));
        model.put(path, new Content());
      }
      boolean appends = random.nextInt(4) == 0;
      var file = mount.open(path, OpenFlags.READ_WRITE | (appends ? OpenFlags.APPEND : 0));
      var content = model.get(path);
      for (int calls = random.nextInt(4); calls > 0; calls--) {
        use(mount, file, content, random);
        changeNames(mount, path, other, random);
      }
      assertThat(mount.read(file, 0, 1 << 20)).as("step %d", step).isEqualTo(content.bytes);
      mount.close(file);
    }
    assertThat(b.list("d").stream().map(name -> "d/" + name))
        .containsExactlyInAnyOrderElementsOf(
            model.keySet().stream().filter(path -> path.startsWith("d/")).toList());
  }

  private static void use(MemoryMount mount, MemoryMount.File file, Content content, Random random)
      throws IOException {
    int offset = random.nextInt(MAX_BYTES);
    int choice = random.nextInt(100);
    if (choice < 60) {
      byte[] data = new byte[1 + random.nextInt(choice < 10 ? 100_000 : 100)];
      random.nextBytes(data);
      mount.write(file, offset, data);
      content.write((file.flags() & OpenFlags.APPEND) == 0 ? offset : content.bytes.length, data);
    } else if (choice < 75) {
      mount.call(file.node(), new SetAttributes(file.handle(), AttributeChange.ofSize(offset)));
      content.bytes = Arrays.copyOf(content.bytes, offset);
    } else if (choice < 98) {
      assertThat(mount.stat(file.node()).size()).isEqualTo(content.bytes.length);
    } else {
      mount.kill();
    }
  }

  private void changeNames(MemoryMount mount, String path, String other, Random random)
      throws IOException {
    int choice = model.containsKey(path) ? random.nextInt(12) : -1;
    if (choice == 0) {
      mount.remove(path);
      model.remove(path);
    } else if (choice == 1 && model.get(path) != model.get(other)) {
      mount.rename(path, other, 0);
      model.put(other, model.remove(path));
    } else if (choice == 2 && !model.containsKey(other)) {
      mount.link(path, other);
      model.put(other, model.get(path));
    }
  }
}
