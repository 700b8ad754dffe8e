package dev.memlend.e2e.standalone;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;

/**
 * Random file operations, each done on a mount and on a plain folder, which must agree on the
 * outcome.
 */
final class FileModel implements AutoCloseable {
  private static final List<String> NAMES = List.of("a", "b", "c", "d", "x/a", "x/b", "y/a");
  private static final List<String> FOLDERS = List.of("x", "y");
  private static final int MAX_OFFSET = 3 << 20;

  private final Random random;
  private final Side plain;
  private final Side mounted;

  /** One of the two, with the files that it holds open. */
  private record Side(Path root, Path volume, Map<Integer, Descriptor> open) {}

  @FunctionalInterface
  private interface Operation {
    Object on(Side side) throws IOException;
  }

  FileModel(long seed, Path plainFolder, Path origin, Path mountPoint) {
    random = new Random(seed);
    plain = new Side(plainFolder, plainFolder, new HashMap<>());
    mounted = new Side(mountPoint, origin, new HashMap<>());
  }

  void step() throws IOException {
    String name = NAMES.get(random.nextInt(NAMES.size()));
    String other = NAMES.get(random.nextInt(NAMES.size()));
    String folder = FOLDERS.get(random.nextInt(FOLDERS.size()));
    int slot = random.nextInt(4);
    int offset =
        random.nextBoolean() ? random.nextInt(MAX_OFFSET) : random.nextInt(MAX_OFFSET >> 16) << 16;
    byte[] data = new byte[1 + random.nextInt(random.nextBoolean() ? 5000 : 400_000)];
    random.nextBytes(data);
    // The plain folder would hold direct reads to its alignment. On the mount they make sure that
    // the cache is asked.
    int direct = random.nextInt(4) == 0 ? 0 : OpenFlags.DIRECT;
    int dice = random.nextInt(100);
    String what = "operation " + dice + " on " + name + ", slot " + slot + ", offset " + offset;
    if (dice < 8 || !plain.open.containsKey(slot)) {
      both(what, side -> reopen(side, slot, name, side.root.equals(mounted.root) ? direct : 0));
    } else if (dice < 50) {
      both(what, side -> read(side.open.get(slot).fd(), offset, 4 * data.length));
    } else if (dice < 75) {
      both(what, side -> write(side.open.get(slot).fd(), offset, data));
    } else if (dice < 78) {
      both(what, side -> done(() -> Io.truncate(side.open.get(slot).fd(), offset)));
    } else if (dice < 80) {
      both(what, side -> done(() -> Io.allocate(side.open.get(slot).fd(), 3, offset, data.length)));
    } else if (dice < 84) {
      both(what, side -> Stat.of(side.open.get(slot).fd()).size());
    } else if (dice < 87) {
      both(what, side -> append(side.root.resolve(name), data));
    } else if (dice < 90) {
      both(
          what,
          side ->
              done(
                  () ->
                      Directories.rename(
                          Directories.CURRENT,
                          at(side, name),
                          Directories.CURRENT,
                          at(side, other),
                          offset % 2 * Directories.RENAME_EXCHANGE)));
    } else if (dice < 92) {
      both(
          what,
          side ->
              done(
                  () ->
                      Directories.makeLink(
                          Directories.CURRENT, at(side, name), side.open.get(slot).fd())));
    } else if (dice < 94) {
      both(what, side -> done(() -> Directories.unlink(Directories.CURRENT, at(side, name))));
    } else if (dice < 96) {
      both(
          what,
          side ->
              done(() -> Directories.makeDirectory(Directories.CURRENT, at(side, folder), 0755)));
    } else if (dice < 97) {
      both(
          what,
          side ->
              done(
                  () ->
                      Directories.rename(
                          Directories.CURRENT,
                          at(side, "x"),
                          Directories.CURRENT,
                          at(side, "y"),
                          Directories.RENAME_EXCHANGE)));
    } else {
      both(what, side -> contents(side.root));
    }
  }

  /** Overwrites part of a file behind the mount's back, with nothing open on it. */
  void changeFromOutside() throws IOException {
    close();
    long seed = random.nextLong();
    both(
        "an outside change",
        side -> {
          for (String name : contents(side.volume).keySet()) {
            byte[] data = new byte[1000];
            new Random(seed).nextBytes(data);
            Files.write(side.volume.resolve(name), data, StandardOpenOption.WRITE);
          }
          return contents(side.root);
        });
  }

  /** Reads every file whole, past the kernel's page cache. */
  void readAll() throws IOException {
    for (String name : contents(plain.root).keySet()) {
      both(
          "all of " + name,
          side -> {
            int flags = side.root.equals(mounted.root) ? OpenFlags.DIRECT : OpenFlags.READ_ONLY;
            try (var file = Directories.open(at(side, name), flags)) {
              return read(file.fd(), 0, (int) Stat.of(file.fd()).size());
            }
          });
    }
  }

  void assertVolumeMatches() throws IOException {
    close();
    both("the volume", side -> contents(side.volume));
  }

  private void both(String what, Operation operation) throws IOException {
    assertThat(outcome(operation, mounted)).as(what).isEqualTo(outcome(operation, plain));
  }

  private static Object outcome(Operation operation, Side side) throws IOException {
    try {
      return operation.on(side);
    } catch (ErrnoException e) {
      return e.getMessage();
    }
  }

  @FunctionalInterface
  private interface Call {
    void run() throws IOException;
  }

  private static Object done(Call call) throws IOException {
    call.run();
    return "done";
  }

  private static Name at(Side side, String name) {
    return Name.of(side.root.resolve(name));
  }

  private static Object reopen(Side side, int slot, String name, int flags) throws IOException {
    var earlier =
        side.open.put(
            slot,
            Directories.open(
                Directories.CURRENT,
                at(side, name),
                OpenFlags.READ_WRITE | OpenFlags.CREATE | flags,
                0644));
    if (earlier != null) {
      earlier.close();
    }
    return "open";
  }

  private static String read(int fd, long offset, int length) throws IOException {
    try (var arena = Arena.ofConfined()) {
      var buffer = arena.allocate(length);
      return digest(buffer.asSlice(0, Io.readAt(fd, offset, buffer)).toArray(JAVA_BYTE));
    }
  }

  private static int write(int fd, long offset, byte[] data) throws IOException {
    try (var arena = Arena.ofConfined()) {
      return Io.writeAt(fd, offset, arena.allocateFrom(JAVA_BYTE, data));
    }
  }

  private static int append(Path path, byte[] data) throws IOException {
    try (var file = Directories.open(Name.of(path), OpenFlags.WRITE_ONLY | OpenFlags.APPEND);
        var arena = Arena.ofConfined()) {
      return Io.write(file.fd(), arena.allocateFrom(JAVA_BYTE, data));
    }
  }

  private static Map<String, String> contents(Path root) throws IOException {
    var contents = new TreeMap<String, String>();
    try (var tree = Files.walk(root)) {
      for (Path file : tree.filter(Files::isRegularFile).toList()) {
        contents.put(root.relativize(file).toString(), digest(Files.readAllBytes(file)));
      }
    }
    return contents;
  }

  private static String digest(byte[] bytes) {
    return bytes.length + " bytes with hash " + Arrays.hashCode(bytes);
  }

  @Override
  public void close() {
    for (var side : List.of(plain, mounted)) {
      side.open.values().forEach(Descriptor::close);
      side.open.clear();
    }
  }
}
