package dev.memlend.sidecar.backend.bucket;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.RangeLock;
import java.util.HashMap;
import java.util.Map;

/** A bucket has no locks, so {@code flock} binds only the users of this mount. Thread-safe. */
final class WholeFileLocks {
  private final Map<Long, Map<Object, Integer>> typesByInode = new HashMap<>();

  synchronized void set(long inode, Object holder, int type) throws ErrnoException {
    var types = typesByInode.computeIfAbsent(inode, _ -> new HashMap<>());
    types.remove(holder);
    if (type == RangeLock.UNLOCKED) {
      if (types.isEmpty()) {
        typesByInode.remove(inode);
      }
    } else if (types.containsValue(RangeLock.EXCLUSIVE)
        || (type == RangeLock.EXCLUSIVE && !types.isEmpty())) {
      throw new ErrnoException(Errno.EAGAIN);
    } else {
      types.put(holder, type);
    }
  }

  synchronized int typeOf(long inode, Object holder) {
    return typesByInode.getOrDefault(inode, Map.of()).getOrDefault(holder, RangeLock.UNLOCKED);
  }
}
