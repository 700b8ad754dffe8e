package dev.memlend.files;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.metadata.Entry;
import dev.memlend.client.internal.metadata.VolumeTree;
import dev.memlend.client.internal.version.VolumeClassifier;
import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Privileges;
import dev.memlend.linux.Stat;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.linux.VolumeStat;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A folder of a mounted file system, as this process may see it. It holds no descriptor. */
final class FolderTree implements VolumeTree {
  private static final int BATCH_BYTES = 32 * 1024;
  private static final int MAX_PATH_BYTES = 4096;

  private final Name top;
  private final String user =
      Privileges.of(ProcessHandle.current().pid())
          .orElseThrow(() -> new IllegalStateException("/proc is not mounted"))
          .userWith(ThreadCredentials.gid());

  FolderTree(Name top) {
    this.top = top;
  }

  static @Nullable Stat statOrNull(Path path, boolean followsLinks) {
    int flags = OpenFlags.PATH | (followsLinks ? 0 : OpenFlags.NO_FOLLOW);
    try (var file = Directories.open(CachedNames.nameOf(path).orElse(Name.EMPTY), flags)) {
      return Stat.of(file.fd());
    } catch (ErrnoException _) {
      return null;
    }
  }

  Stat top() throws ErrnoException {
    return requireNonNull(stat(Name.DOT).stat());
  }

  VolumeKind kind() throws IOException {
    try (var folder = openBeneath(Name.DOT, OpenFlags.PATH)) {
      return VolumeClassifier.kindOf(VolumeStat.of(folder.fd()), top().identity().device());
    }
  }

  @Override
  public String user() {
    return user;
  }

  @Override
  public Entry stat(Name path) throws ErrnoException {
    try (var file = openBeneath(path, OpenFlags.PATH)) {
      return described(new Entry(path, 0, 0, 0), file, Stat.of(file.fd()));
    }
  }

  @Override
  public Folder open(Name path) throws ErrnoException {
    try (var folder = openBeneath(path, OpenFlags.READ_ONLY | OpenFlags.DIRECTORY);
        var searched = Directories.openBeneath(folder.fd(), Name.DOT, OpenFlags.PATH)) {
      var stat = Stat.fresh(searched.fd());
      return new OpenFolder(folder.release(), stat);
    }
  }

  private Descriptor openBeneath(Name path, int flags) throws ErrnoException {
    try (var folder = Directories.open(top, OpenFlags.PATH)) {
      return Directories.openBeneath(folder.fd(), path, flags);
    }
  }

  private static Entry described(Entry entry, Descriptor file, Stat stat) throws ErrnoException {
    if (!stat.isSymlink()) {
      return entry.with(stat, Name.EMPTY);
    }
    try (var arena = Arena.ofConfined()) {
      var target = arena.allocate(MAX_PATH_BYTES);
      int length = Directories.readSymlink(file.fd(), target);
      return entry.with(stat, Name.of(target.asSlice(0, length).toArray(JAVA_BYTE)));
    }
  }

  private record OpenFolder(int fd, Stat stat) implements Folder {
    @Override
    public List<Entry> list(long position) throws ErrnoException {
      var entries = new ArrayList<Entry>();
      Directories.list(
          fd,
          position,
          BATCH_BYTES,
          (name, inode, type, next) -> entries.add(new Entry(name, inode, type, next)));
      return entries;
    }

    @Override
    public Entry examine(Entry entry) throws ErrnoException {
      try (var file = Directories.openBeneath(fd, entry.name(), OpenFlags.PATH)) {
        return described(entry, file, Stat.fresh(file.fd()));
      }
    }

    @Override
    public void close() {
      Io.close(fd);
    }
  }
}
