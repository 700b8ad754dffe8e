package dev.memlend.client.internal.remote;

import static dev.memlend.protocol.PageKey.mix;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntPredicate;

/**
 * Weighted rendezvous hashing of runs of pages. Every client must rank alike, so {@code
 * docs/protocol.md} fixes the arithmetic.
 */
public final class Striping {
  public static final int RUN_PAGES = 8;
  static final int NOBODY = -1;

  private final long[] seeds;
  private final int[] weights;

  public Striping(List<Placement.Agent> agents) {
    seeds = agents.stream().mapToLong(agent -> seedOf(agent.name())).toArray();
    weights = agents.stream().mapToInt(Placement.Agent::weight).toArray();
  }

  public static boolean sameRun(PageKey one, PageKey other) {
    return one.index() / RUN_PAGES == other.index() / RUN_PAGES && one.file().equals(other.file());
  }

  /** The same for all pages of a run. */
  public static long runOf(PageKey key) {
    return mix(key.file().high() ^ mix(key.file().low() + key.index() / RUN_PAGES));
  }

  /** The first page of the run after this page's. */
  public static long nextRun(long page) {
    return (page / RUN_PAGES + 1) * RUN_PAGES;
  }

  /** The part of all runs that goes to the agent at this position. */
  double shareOf(int position) {
    return (double) weights[position] / Arrays.stream(weights).asLongStream().sum();
  }

  /** The position of the best of the eligible agents, or {@link #NOBODY}. */
  public int ownerOf(PageKey key, IntPredicate eligible) {
    long run = runOf(key);
    int best = NOBODY;
    double bestScore = 0;
    for (int i = 0; i < seeds.length; i++) {
      if (eligible.test(i)) {
        double uniform = ((mix(run ^ seeds[i]) >>> 12) + 0.5) * 0x1p-52;
        double score = weights[i] / -StrictMath.log(uniform);
        if (score > bestScore) {
          best = i;
          bestScore = score;
        }
      }
    }
    return best;
  }

  private static long seedOf(String name) {
    long seed = 0;
    for (byte b : name.getBytes(UTF_8)) {
      seed = mix(seed + Byte.toUnsignedInt(b));
    }
    return seed;
  }
}
