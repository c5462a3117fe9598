(** * The results

    The Makefile fails unless Coq says of each that it is closed: it rests on no axiom and no
    unfinished proof. *)

From Gc0 Require Import Main Fuel Solver FrontInsert WrongRules.

Theorem verified_programs_end_alike :
  forall (J : solver) (P : program) (checks : list residual),
    sound J -> verify J P = Some checks ->
    forall o : outcome, ends P (only checks) o <-> ends P everything o.
Proof. exact soundness. Qed.

Print Assumptions verified_programs_end_alike.
Print Assumptions residual_checks_suffice.
Print Assumptions one_outcome.
Print Assumptions case_splitter_is_sound.
Print Assumptions front_insert_verifies.
Print Assumptions sorted_inserts_pass.
Print Assumptions inserting_twice_fails.
Print Assumptions keeping_an_optimistic_instance_is_unsound.
Print Assumptions keeping_an_imprecise_instance_is_unsound.
