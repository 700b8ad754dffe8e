package dev.memlend.sidecar.backend;

/**
 * A caller's rights at one moment, for work that outlasts its request.
 *
 * @param caller has these rights, whatever becomes of the thread that they were taken from
 * @param user the same for all, in any pod, to whom the volume gives the same answers
 */
public record Credentials(Caller caller, String user) {}
