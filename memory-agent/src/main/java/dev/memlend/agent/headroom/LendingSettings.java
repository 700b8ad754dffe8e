package dev.memlend.agent.headroom;

import java.util.OptionalLong;

/**
 * What the node's owner allows.
 *
 * @param maxLendBytes zero while lending is paused
 * @param reserveBytes the headroom to leave; if empty, a default for the node's size
 * @param nodeCapacityBytes the memory that kubelet believes the node to have
 */
public record LendingSettings(
    long maxLendBytes, OptionalLong reserveBytes, OptionalLong nodeCapacityBytes) {
  public static LendingSettings upTo(long maxLendBytes) {
    return new LendingSettings(maxLendBytes, OptionalLong.empty(), OptionalLong.empty());
  }
}
