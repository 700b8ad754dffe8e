package dev.memlend.operator.allocation;

import java.util.Map;

/**
 * What one claim gets.
 *
 * @param slabs by donor; none is zero
 * @param floorSlabs by donor, how many of those belong to the claim's floor
 */
public record Allotment(Map<String, Integer> slabs, Map<String, Integer> floorSlabs) {
  public int totalSlabs() {
    return slabs.values().stream().mapToInt(Integer::intValue).sum();
  }
}
