package dev.memlend.operator.pool;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.report.NodeFigures;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.List;
import java.util.Locale;
import java.util.function.Supplier;

/** The cluster's totals as metrics. They name no claim or node, so their number is fixed. */
public final class PoolGauges {
  private PoolGauges() {}

  public static void register(Supplier<Pool> pool, MeterRegistry registry) {
    Gauge.builder("memlend.pool.asked", () -> askedBytes(pool.get()))
        .baseUnit("bytes")
        .description("The sizes of all claims")
        .register(registry);
    Gauge.builder("memlend.pool.lendable", () -> pool.get().lendableSlabs() * Sizes.SLAB_BYTES)
        .baseUnit("bytes")
        .description("What live donors can lend")
        .register(registry);
    Gauge.builder("memlend.pool.granted", () -> pool.get().grantedSlabs() * Sizes.SLAB_BYTES)
        .baseUnit("bytes")
        .description("What is granted on live donors")
        .register(registry);
    for (boolean ready : List.of(true, false)) {
      Gauge.builder("memlend.pool.claims", () -> claims(pool.get(), ready))
          .tag("ready", Boolean.toString(ready))
          .description("Claims, by their Ready condition")
          .register(registry);
    }
    for (var state : NodeFigures.State.values()) {
      Gauge.builder("memlend.pool.donors", () -> donors(pool.get(), state))
          .tag("state", state.name().toLowerCase(Locale.ROOT))
          .description("Donors, by whether they lend")
          .register(registry);
    }
  }

  private static double askedBytes(Pool pool) {
    return pool.claims().stream()
        .mapToDouble(claim -> (double) Sizes.bytes(claim.getSpec().size()))
        .sum();
  }

  private static long claims(Pool pool, boolean ready) {
    return pool.claims().stream()
        .map(CacheClaim::getStatus)
        .filter(status -> ready == (status != null && Readiness.isTrueIn(status.conditions())))
        .count();
  }

  private static long donors(Pool pool, NodeFigures.State state) {
    long live = pool.liveDonors().stream().filter(donor -> donor.state() == state).count();
    return state == NodeFigures.State.DOWN
        ? live + pool.donors().size() - pool.liveDonors().size()
        : live;
  }
}
