package dev.memlend.agent.store.eviction;

import dev.memlend.agent.store.curve.MissCurve;
import dev.memlend.agent.store.index.EvictionCause;
import dev.memlend.agent.store.index.GhostTable;
import java.io.IOException;
import java.util.Optional;
import java.util.function.IntToDoubleFunction;

/**
 * Scores a page by its {@link HitDensity}, which resembles LHD (Beckmann et al., 2018). A request
 * only updates the page's {@link AccessInfo} and the {@link ScanGuard}. The densities are learnt in
 * the background, from the requests that the {@link AccessSampler} passes on.
 */
public final class HitDensityPolicy implements EvictionPolicy {
  private final Context context;
  private final AccessSampler sampler;
  private final ScanGuard guard = new ScanGuard();
  private long requests;

  public HitDensityPolicy(Context context) throws IOException {
    this.context = context;
    sampler = new AccessSampler(context.reads(), context.random());
  }

  @Override
  public int onHit(int hash, int access, int valueBytes, ReadMode mode) {
    int tick = AccessInfo.tickAt(++requests);
    if (AccessInfo.startsNewRead(access, tick)) {
      guard.noteReuse();
    }
    int flags = AccessSampler.HELD | flagsOf(mode);
    return sample(hash, AccessInfo.afterRead(access, tick), valueBytes, flags);
  }

  @Override
  public int onMiss(int hash, int ghost, ReadMode mode) {
    int tick = AccessInfo.tickAt(++requests);
    if (ghost == GhostTable.NONE) {
      guard.noteNewPage(tick);
    } else if (AccessInfo.startsNewRead(ghost, tick)) {
      guard.noteReuse();
      if (EvictionCause.of(ghost) == EvictionCause.EVICTED) {
        guard.noteEvictedRead(ghost, tick, context.heldPages().getAsInt());
      }
    }
    return sample(hash, AccessInfo.afterRead(ghost, tick), 0, AccessSampler.MISSED | flagsOf(mode));
  }

  @Override
  public int onPut(int hash, int ghost, int valueBytes) {
    int tick = AccessInfo.tickAt(++requests);
    if (ghost == GhostTable.NONE) {
      guard.noteNewPage(tick);
    }
    return sample(hash, AccessInfo.afterPut(ghost, tick), valueBytes, AccessSampler.HELD);
  }

  @Override
  public IntToDoubleFunction scores() {
    int pages = guard.isProtecting() ? context.heldPages().getAsInt() : 0;
    return sampler.sample.hitDensity().scoresAt(AccessInfo.tickAt(requests), pages);
  }

  @Override
  public void setGrantBytes(long bytes) {
    sampler.sample.setClaimBytes(bytes);
  }

  @Override
  public boolean hasBackgroundWork() {
    return sampler.hasBatch();
  }

  @Override
  public void runBackground() {
    sampler.drain();
  }

  @Override
  public Optional<MissCurve> missCurve() {
    return sampler.curve();
  }

  @Override
  public void close() {
    sampler.close();
  }

  private int sample(int hash, int access, int bytes, int flags) {
    if (sampler.note(
        hash, access, bytes, flags | (guard.isProtecting() ? AccessSampler.IN_SCAN : 0))) {
      context.wakeBackground().run();
    }
    return access;
  }

  private static int flagsOf(ReadMode mode) {
    return AccessSampler.READ | (mode == ReadMode.TAKE ? AccessSampler.TAKEN : 0);
  }
}
