package dev.memlend.agent.store;

import java.io.IOException;
import java.util.SplittableRandom;

/** What one claim has asked for, and so what its pages are worth. Guarded by the store's lock. */
final class History implements AutoCloseable {
  final Ghosts ghosts;
  final Learner learner;
  private final ScanGuard guard = new ScanGuard();
  private final Runnable wakeLearner;
  private long requests;

  int heldPages;

  History(int mostSegments, SplittableRandom random, Runnable wakeLearner) throws IOException {
    this.wakeLearner = wakeLearner;
    ghosts = new Ghosts(mostSegments);
    try {
      learner = new Learner(random);
    } catch (IOException e) {
      ghosts.close();
      throw e;
    }
  }

  int tick() {
    return Stamp.tickAt(requests);
  }

  Worth worth() {
    return guard.isSheltering() ? learner.worth().duringScan(heldPages) : learner.worth();
  }

  /** Returns the page's new stamp. */
  int hit(int hash, int stamp, int bytes, Afterwards afterwards) {
    int tick = nextTick();
    if (Stamp.startsNewRead(stamp, tick)) {
      guard.noteReuse();
    }
    int next = Stamp.afterRead(stamp, tick);
    learner.recent.countHit();
    note(hash, next, bytes, Learner.READ | Learner.HELD | flagOf(afterwards));
    return next;
  }

  void miss(int hash, Afterwards afterwards) {
    int tick = nextTick();
    int ghost = ghosts.remove(hash);
    if (ghost == Stamp.UNREAD) {
      guard.noteNewPage(tick);
    } else if (Stamp.startsNewRead(ghost, tick)) {
      guard.noteReuse();
      if (Fate.of(ghost) == Fate.EVICTED) {
        guard.noteMistake(ghost, tick, heldPages);
      }
    }
    int next = Stamp.afterRead(ghost, tick);
    ghosts.add(hash, next, Fate.of(ghost));
    learner.recent.countMiss(Fate.of(ghost));
    note(hash, next, 0, Learner.READ | Learner.MISSED | flagOf(afterwards));
  }

  /** Returns the page's new stamp. */
  int put(int hash, int ghost, int bytes) {
    int tick = nextTick();
    if (ghost == Stamp.UNREAD) {
      guard.noteNewPage(tick);
    }
    int next = Stamp.afterPut(ghost, tick);
    note(hash, next, bytes, Learner.HELD);
    return next;
  }

  @Override
  public void close() {
    learner.close();
    ghosts.close();
  }

  private int nextTick() {
    return Stamp.tickAt(++requests);
  }

  private void note(int hash, int stamp, int bytes, int flags) {
    if (learner.note(hash, stamp, bytes, guard.isSheltering() ? flags | Learner.IN_SCAN : flags)) {
      wakeLearner.run();
    }
  }

  private static int flagOf(Afterwards afterwards) {
    return afterwards == Afterwards.FORGET ? Learner.TAKEN : 0;
  }
}
