package dev.memlend.operator.allocation;

import java.util.Map;

/**
 * What one claim gets.
 *
 * @param parts by donor; none is empty
 * @param slabs in all
 * @param floorSlabs how many of those belong to the claim's floor
 */
public record Allotment(Map<String, Part> parts, int slabs, int floorSlabs, int priority) {
  /** What lies on one donor. */
  public record Part(int slabs, int floorSlabs) {}

  public int slabsOn(String donor) {
    Part part = parts.get(donor);
    return part == null ? 0 : part.slabs;
  }
}
