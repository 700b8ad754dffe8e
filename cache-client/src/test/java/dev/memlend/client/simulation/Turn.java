package dev.memlend.client.simulation;

/** A lock that its owner may take many times, from any thread. */
final class Turn {
  private final Scheduler scheduler;
  private Object owner;
  private int holds;

  Turn(Scheduler scheduler) {
    this.scheduler = scheduler;
  }

  void take(Object taker) {
    scheduler.await(this, () -> holds == 0 || taker.equals(owner));
    owner = taker;
    holds++;
  }

  void release() {
    holds--;
    scheduler.wake(this);
  }
}
