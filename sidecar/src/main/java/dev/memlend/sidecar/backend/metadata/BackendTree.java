package dev.memlend.sidecar.backend.metadata;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.memlend.client.internal.metadata.Entry;
import dev.memlend.client.internal.metadata.VolumeTree;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.Credentials;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.OpenFile;
import java.lang.foreign.Arena;
import java.util.ArrayList;
import java.util.List;

/** A backend as one user may see it. */
record BackendTree(Backend volume, Credentials credentials) implements VolumeTree {
  private static final int BATCH_BYTES = 32 * 1024;
  private static final int MAX_PATH_BYTES = 4096;

  @Override
  public String user() {
    return credentials.user();
  }

  Caller caller() {
    return credentials.caller();
  }

  @Override
  public Entry stat(Name path) throws ErrnoException {
    try (var root = volume.root();
        var found = root.find(caller(), path)) {
      var identity = found.stat().identity();
      return new Entry(
          path, identity.inode(), identity.type(), 0, found.stat(), found.file().tag());
    }
  }

  @Override
  public Folder open(Name path) throws ErrnoException {
    try (var root = volume.root();
        var opened = root.openAt(caller(), path, OpenFlags.READ_ONLY | OpenFlags.DIRECTORY)) {
      var stat = freshStat(opened.file(), Name.DOT);
      return new OpenFolder(this, opened.file().retain(), stat);
    }
  }

  private Stat freshStat(FileRef folder, Name name) throws ErrnoException {
    try (var found = folder.find(caller(), name)) {
      return found.file().snapshot(/* fresh= */ true, () -> "").stat();
    }
  }

  private record OpenFolder(BackendTree tree, OpenFile file, Stat stat) implements Folder {
    @Override
    public List<Entry> list(long position) throws ErrnoException {
      var entries = new ArrayList<Entry>();
      file.list(position, BATCH_BYTES, entries::add);
      return entries;
    }

    @Override
    public Name detail() throws ErrnoException {
      return file.hasXattr(tree.caller(), Access.ACL) ? HAS_ACL : HAS_NO_ACL;
    }

    @Override
    public Entry examine(Entry entry) throws ErrnoException {
      try (var found = file.find(tree.caller(), entry.name())) {
        var fresh = found.file().snapshot(/* fresh= */ true, () -> "").stat();
        return entry.with(fresh, fresh.isSymlink() ? targetOf(found.file()) : found.file().tag());
      }
    }

    private Name targetOf(FileRef link) throws ErrnoException {
      try (var arena = Arena.ofConfined()) {
        var target = arena.allocate(MAX_PATH_BYTES);
        return Name.of(target.asSlice(0, link.readLink(tree.caller(), target)).toArray(JAVA_BYTE));
      }
    }

    @Override
    public void close() {
      file.close();
    }
  }
}
