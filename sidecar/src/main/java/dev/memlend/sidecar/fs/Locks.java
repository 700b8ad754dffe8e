package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.handoff.Custodian;
import dev.memlend.sidecar.handoff.Deposit;
import dev.memlend.sidecar.linux.Descriptor;
import dev.memlend.sidecar.linux.Directories;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.linux.Name;
import dev.memlend.sidecar.linux.OpenFlags;
import dev.memlend.sidecar.linux.RangeLock;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Takes the callers' locks on the volume, so that they bind other pods too. A {@code flock} goes on
 * the handle's own descriptor. Range locks go on a descriptor for each owner, since closing any
 * descriptor would drop this process's own.
 */
final class Locks implements AutoCloseable {
  private static final int RELEASE_HAS_FLOCK = 2;
  private static final int STRIPES = 64;

  private final Custodian custodian;
  private final Map<Owner, Holder> holders = new ConcurrentHashMap<>();
  private final Object[] stripes = Stream.generate(Object::new).limit(STRIPES).toArray();

  private record Owner(long node, long id) {}

  private record Holder(Deposit deposit, Handle handle, int fd) {}

  /** A lock to take, change or release. */
  record Wish(Handle handle, long owner, RangeLock lock, boolean wholeFile) {}

  Locks(Custodian custodian) {
    this.custodian = custodian;
  }

  void inherit(Deposit deposit, int fd, @Nullable Handle handle) {
    if (handle == null) {
      custodian.drop(deposit);
      Io.close(fd);
    } else {
      register(new Holder(deposit, handle, fd));
    }
  }

  /** Fails with EAGAIN while another holds it. */
  void apply(Wish wish) throws ErrnoException {
    if (wish.wholeFile) {
      wish.lock.applyToWholeFile(wish.handle.fd);
      return;
    }
    synchronized (stripeOf(wish.handle.node)) {
      var holder = holders.get(new Owner(wish.handle.node, wish.owner));
      if (holder != null || wish.lock.type() != RangeLock.UNLOCKED) {
        wish.lock.apply((holder != null ? holder : newHolder(wish)).fd);
      }
    }
  }

  RangeLock findConflict(Wish wish) throws ErrnoException {
    synchronized (stripeOf(wish.handle.node)) {
      var holder = holders.get(new Owner(wish.handle.node, wish.owner));
      return wish.lock.findConflict(holder != null ? holder.fd : wish.handle.fd);
    }
  }

  /** A process loses its range locks on a file when it closes any descriptor of it. */
  void releaseOwner(long node, long owner) throws ErrnoException {
    if (holders.isEmpty()) {
      return;
    }
    synchronized (stripeOf(node)) {
      var holder = holders.remove(new Owner(node, owner));
      if (holder != null) {
        holder.handle.lockOwners.remove(owner);
        // Closing would not do: the custodian's copy stays open a moment longer.
        try (var descriptor = new Descriptor(holder.fd)) {
          custodian.drop(holder.deposit);
          RangeLock.RELEASE_ALL.apply(descriptor.fd());
        }
      }
    }
  }

  /** Ends the locks that belong to the open file, not to a process. */
  void releaseHandle(Request release, Handle handle) throws ErrnoException {
    for (long owner : handle.lockOwners) {
      releaseOwner(handle.node, owner);
    }
    if ((release.u32(12) & RELEASE_HAS_FLOCK) != 0) {
      RangeLock.RELEASE_ALL.applyToWholeFile(handle.fd);
    }
  }

  private Holder newHolder(Wish wish) throws ErrnoException {
    var deposit = new Deposit(wish.handle.node, wish.handle.id, OptionalLong.of(wish.owner));
    var holder = register(new Holder(deposit, wish.handle, reopen(wish.handle)));
    custodian.keep(deposit, holder.fd);
    return holder;
  }

  /** For both kinds of lock if it may, since the owner may come back through another handle. */
  private static int reopen(Handle handle) throws ErrnoException {
    for (int accessMode : new int[] {OpenFlags.READ_WRITE, handle.accessMode}) {
      try {
        return Directories.open(Name.ofDescriptor(handle.fd), accessMode | OpenFlags.NONBLOCK)
            .release();
      } catch (ErrnoException refused) {
        // The file's mode may forbid what its creator's handle can still do.
      }
    }
    return Io.duplicate(handle.fd);
  }

  private Holder register(Holder holder) {
    long owner = holder.deposit.lockOwner().orElseThrow();
    holders.put(new Owner(holder.handle.node, owner), holder);
    holder.handle.lockOwners.add(owner);
    return holder;
  }

  private Object stripeOf(long node) {
    return stripes[(int) node & (STRIPES - 1)];
  }

  @Override
  public void close() {
    holders.values().forEach(holder -> Io.close(holder.fd));
  }
}
