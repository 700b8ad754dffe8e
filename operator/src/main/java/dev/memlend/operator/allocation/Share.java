package dev.memlend.operator.allocation;

import dev.memlend.operator.allocation.FairDivision.Taker;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/** How much of the pool a claim is due, wherever it lies. {@code slabs} includes the floor. */
record Share(Demand demand, int slabs, int floorSlabs) {
  /** Floors first, then the rest; each in proportion to priority if there is too little. */
  static List<Share> divide(long poolSlabs, List<Demand> demands) {
    long evenPart = Math.max(1, poolSlabs / 2 / Math.max(1, demands.size()));
    var forFloors = new ArrayList<Taker>();
    for (Demand demand : demands) {
      long floor = demand.minSlabs() == null ? evenPart : demand.minSlabs().longValue();
      forFloors.add(new Taker(0, (int) Math.min(floor, demand.slabs()), demand.priority()));
    }
    int[] floors = FairDivision.divide(poolSlabs, forFloors);

    var forRest = new ArrayList<Taker>();
    for (int i = 0; i < floors.length; i++) {
      forRest.add(new Taker(0, demands.get(i).slabs() - floors[i], demands.get(i).priority()));
    }
    int[] rest =
        FairDivision.divide(poolSlabs - IntStream.of(floors).asLongStream().sum(), forRest);
    return IntStream.range(0, floors.length)
        .mapToObj(i -> new Share(demands.get(i), floors[i] + rest[i], floors[i]))
        .toList();
  }
}
