package dev.memlend.agent.store;

import java.io.IOException;
import java.util.SplittableRandom;

/** What one claim has asked for, and so what its pages are worth. Guarded by the store's lock. */
final class HitDensityPolicy implements AutoCloseable {
  final GhostTable ghosts;
  final AccessSampler sampler;
  private final ScanGuard guard = new ScanGuard();
  private final Runnable wakeSampler;
  private long requests;

  int heldPages;

  HitDensityPolicy(int mostSegments, SplittableRandom random, Runnable wakeSampler)
      throws IOException {
    this.wakeSampler = wakeSampler;
    ghosts = new GhostTable(mostSegments);
    try {
      sampler = new AccessSampler(random);
    } catch (IOException e) {
      ghosts.close();
      throw e;
    }
  }

  int tick() {
    return AccessInfo.tickAt(requests);
  }

  HitDensity hitDensity() {
    return guard.isProtecting() ? sampler.hitDensity().duringScan(heldPages) : sampler.hitDensity();
  }

  /** Returns the page's new stamp. */
  int hit(int hash, int access, int bytes, ReadMode mode) {
    int tick = nextTick();
    if (AccessInfo.startsNewRead(access, tick)) {
      guard.noteReuse();
    }
    int next = AccessInfo.afterRead(access, tick);
    sampler.recent.countHit();
    note(hash, next, bytes, AccessSampler.READ | AccessSampler.HELD | flagOf(mode));
    return next;
  }

  void miss(int hash, ReadMode mode) {
    int tick = nextTick();
    int ghost = ghosts.remove(hash);
    if (ghost == AccessInfo.UNREAD) {
      guard.noteNewPage(tick);
    } else if (AccessInfo.startsNewRead(ghost, tick)) {
      guard.noteReuse();
      if (EvictionCause.of(ghost) == EvictionCause.EVICTED) {
        guard.noteEvictedRead(ghost, tick, heldPages);
      }
    }
    int next = AccessInfo.afterRead(ghost, tick);
    ghosts.add(hash, next, EvictionCause.of(ghost));
    sampler.recent.countMiss(EvictionCause.of(ghost));
    note(hash, next, 0, AccessSampler.READ | AccessSampler.MISSED | flagOf(mode));
  }

  /** Returns the page's new stamp. */
  int put(int hash, int ghost, int bytes) {
    int tick = nextTick();
    if (ghost == AccessInfo.UNREAD) {
      guard.noteNewPage(tick);
    }
    int next = AccessInfo.afterPut(ghost, tick);
    note(hash, next, bytes, AccessSampler.HELD);
    return next;
  }

  @Override
  public void close() {
    sampler.close();
    ghosts.close();
  }

  private int nextTick() {
    return AccessInfo.tickAt(++requests);
  }

  private void note(int hash, int access, int bytes, int flags) {
    if (sampler.note(
        hash, access, bytes, guard.isProtecting() ? flags | AccessSampler.IN_SCAN : flags)) {
      wakeSampler.run();
    }
  }

  private static int flagOf(ReadMode mode) {
    return mode == ReadMode.TAKE ? AccessSampler.TAKEN : 0;
  }
}
