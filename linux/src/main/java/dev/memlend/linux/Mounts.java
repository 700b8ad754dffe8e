package dev.memlend.linux;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The mount table. Nothing here stats a mount point, which would wait for a FUSE server that may be
 * gone.
 */
public final class Mounts {
  private static final int READ_ONLY = 1;
  private static final int NO_SUID_NO_DEV = 2 | 4;
  private static final int REMOUNT = 32;
  private static final int BIND = 4096;
  private static final int FORCE_DETACH_NO_FOLLOW = 1 | 2 | 8;
  private static final Pattern OCTAL_ESCAPE = Pattern.compile("\\\\([0-7]{3})");

  private Mounts() {}

  /** One line of {@code mountinfo}. The device is {@code MAJOR:MINOR}. */
  public record Entry(Name path, String device, String type, String source, boolean readOnly) {}

  public static void mount(String source, Path target, String type, String options)
      throws ErrnoException {
    mount(source, target, type, NO_SUID_NO_DEV, options);
  }

  /** For the file system itself, so its bind mounts follow. Fails while a file is being written. */
  public static void setReadOnly(Path target, boolean readOnly) throws ErrnoException {
    mount("", target, "", REMOUNT | NO_SUID_NO_DEV | (readOnly ? READ_ONLY : 0), "");
  }

  public static void bindReadOnly(Path source, Path target) throws ErrnoException {
    mount(source.toString(), target, "", BIND, "");
    mount("", target, "", REMOUNT | BIND | READ_ONLY | NO_SUID_NO_DEV, "");
  }

  /**
   * Unmounts even what is in use. A FUSE connection is aborted, which fails every call that waits
   * on it.
   */
  public static void forceUnmount(Path target) throws ErrnoException {
    Syscall.UMOUNT2.call(Scratch.first(Name.of(target)), FORCE_DETACH_NO_FOLLOW);
  }

  /** The topmost mount at a path that is absolute and free of symbolic links. */
  public static Optional<Entry> find(Path target) throws IOException {
    return Optional.ofNullable(topmost().get(Name.of(target).latin1()));
  }

  /** Any mount of the file system that has this {@link Stat#deviceNumber}. */
  public static Optional<Entry> findDevice(int number) throws IOException {
    String device = ((number >>> 8) & 0xfff) + ":" + ((number & 0xff) | ((number >>> 12) & ~0xff));
    return all().stream().filter(mount -> mount.device.equals(device)).findFirst();
  }

  /** Whether nothing can be written in a folder, nor in any file system that is mounted inside. */
  public static boolean isReadOnlyThroughout(Path folder) throws IOException {
    try (var top = Directories.open(Name.of(folder), OpenFlags.PATH)) {
      if (!VolumeStat.of(top.fd()).readOnly()) {
        return false;
      }
    }
    String inside = Name.of(folder.toRealPath()).latin1().replaceFirst("/?$", "/");
    return topmost().entrySet().stream()
        .allMatch(mount -> !mount.getKey().startsWith(inside) || mount.getValue().readOnly);
  }

  private static Map<String, Entry> topmost() throws IOException {
    var byPath = new HashMap<String, Entry>();
    all().forEach(mount -> byPath.put(mount.path.latin1(), mount));
    return byPath;
  }

  private static List<Entry> all() throws IOException {
    return Files.readAllLines(Path.of("/proc/self/mountinfo"), ISO_8859_1).stream()
        .map(Mounts::parse)
        .toList();
  }

  static Entry parse(String line) {
    var fields = List.of(line.split(" ", -1));
    int type = fields.indexOf("-") + 1;
    // The mount's options, and those of its file system.
    boolean readOnly = fields.get(5).startsWith("ro") || fields.getLast().startsWith("ro");
    return new Entry(
        new Name(unescape(fields.get(4))),
        fields.get(2),
        fields.get(type),
        fields.get(type + 1),
        readOnly);
  }

  private static String unescape(String field) {
    return OCTAL_ESCAPE
        .matcher(field)
        .replaceAll(
            escape ->
                Matcher.quoteReplacement(Character.toString(Integer.parseInt(escape.group(1), 8))));
  }

  private static void mount(String source, Path target, String type, int flags, String options)
      throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      Syscall.MOUNT.call(
          arena.allocateFrom(source).address(),
          Scratch.first(Name.of(target)),
          arena.allocateFrom(type).address(),
          flags,
          arena.allocateFrom(options).address());
    }
  }
}
