package dev.memlend.sidecar.recovery;

import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.handoff.Deposit;
import java.util.List;
import java.util.Map;

/**
 * All that a sidecar is handed.
 *
 * @param connectionId tells whether saved state belongs to this connection
 * @param descriptors what its predecessor had open
 * @param requests those that came while no sidecar was there
 */
public record Inheritance(
    FuseDevice device,
    long connectionId,
    Map<Deposit, Integer> descriptors,
    List<byte[]> requests) {}
