package dev.memlend.sidecar.backend.posix;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Io;
import dev.memlend.linux.Privileges;
import dev.memlend.linux.Stat;
import dev.memlend.linux.SyscallClock;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.mount.handoff.StoredFd;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.Credentials;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.SavedFileId;
import dev.memlend.sidecar.backend.Throttle;
import dev.memlend.sidecar.backend.Traits;
import dev.memlend.sidecar.recovery.FdStore;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A folder of a mounted file system, and whatever is mounted inside it. */
public final class PosixBackend implements Backend {
  final Impersonation impersonation;
  final Throttle throttle;
  final FdStore fdStore;
  final FileSystemKinds kinds;
  final PageCharges charges = new PageCharges();

  private final PosixFile root;
  private final Map<StoredFd, Integer> inherited;

  /**
   * Clears the process's umask, since each caller has its own.
   *
   * @param root is taken over
   * @param inherited the descriptors that the store kept for a predecessor
   */
  public PosixBackend(
      Descriptor root,
      Impersonation impersonation,
      Throttle throttle,
      FdStore fdStore,
      Map<StoredFd, Integer> inherited)
      throws ErrnoException {
    this.impersonation = impersonation;
    this.throttle = throttle;
    this.fdStore = fdStore;
    this.inherited = inherited;
    int device = Stat.of(root.fd()).identity().device();
    kinds = new FileSystemKinds(device);
    this.root = new PosixFile(this, root, device);
    ThreadCredentials.clearUmask();
  }

  @Override
  public FileRef root() {
    return root.retain();
  }

  @Override
  public @Nullable Traits traitsIfKnown(Identity file) {
    var kind = kinds.known(file.device());
    return kind == null ? null : kind.traits();
  }

  @Override
  public boolean isForeign(Caller caller) {
    return impersonation.isForeign(caller);
  }

  @Override
  public Privileges privilegesOf(Caller caller) {
    return impersonation.privilegesOf(caller);
  }

  @Override
  public Credentials credentialsOf(Caller caller) {
    return impersonation.credentialsOf(caller);
  }

  @Override
  public long nanosInVolume() {
    return SyscallClock.nanos();
  }

  @Override
  public boolean overridesModes() {
    return impersonation.overridesModes();
  }

  @Override
  public Map<SavedFileId, Located<OpenFile>> takeSaved() {
    var files = new HashMap<SavedFileId, Located<OpenFile>>();
    inherited.forEach(
        (stored, fd) -> {
          var descriptor = new Descriptor(fd);
          try {
            files.put(
                new SavedFileId(stored.node(), stored.handle(), stored.lockOwner()),
                opened(descriptor, Io.openFlags(fd)));
          } catch (ErrnoException gone) {
            fdStore.drop(stored);
            descriptor.close();
          }
        });
    return files;
  }

  @Override
  public void unsave(SavedFileId id) {
    fdStore.drop(storedFdOf(id));
  }

  static StoredFd storedFdOf(SavedFileId id) {
    return new StoredFd(id.node(), id.handle(), id.lockOwner());
  }

  /** Takes over the descriptor, unless it fails. */
  Located<OpenFile> opened(Descriptor descriptor, int flags) throws ErrnoException {
    var stat = Stat.of(descriptor.fd());
    return new Located<>(
        new PosixOpenFile(this, descriptor, stat.identity().device(), flags), stat);
  }

  @Override
  public void close() {
    charges.close();
    root.close();
  }
}
