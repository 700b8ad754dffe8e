package dev.memlend.client.internal.metadata;

import dev.memlend.linux.Stat;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The state that each file was last seen in through a descriptor that is still open. No listing may
 * say otherwise meanwhile: its size would cut off, or run past, what that descriptor reads.
 * Thread-safe.
 */
public final class OpenVersions {
  private record Seen(int descriptors, long digest) {}

  private final Map<Long, Seen> byInode = new ConcurrentHashMap<>();

  public void opened(Stat stat) {
    byInode.merge(
        stat.identity().inode(),
        new Seen(1, stat.digest()),
        (old, now) -> new Seen(old.descriptors + 1, now.digest));
  }

  public void saw(Stat stat) {
    byInode.computeIfPresent(
        stat.identity().inode(), (_, old) -> new Seen(old.descriptors, stat.digest()));
  }

  public void closed(long inode) {
    byInode.computeIfPresent(
        inode, (_, old) -> old.descriptors == 1 ? null : new Seen(old.descriptors - 1, old.digest));
  }

  boolean agreeWith(Stat stat) {
    var seen = byInode.get(stat.identity().inode());
    return seen == null || seen.digest == stat.digest();
  }
}
