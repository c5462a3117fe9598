(** * The paper's [frontInsert], as examples/front_insert.c0 has it *)

From Gc0 Require Import Solver Main.

Definition data := 0.
Definition next := 1.
Definition null := Const 0.
Definition is_null e := Binary 0 Equal e null.
Definition either n a b := Cond n a (Const 1) b.

(** The nodes that the checks name. *)
Definition claim_of_data := 1.
Definition claim_of_next := 2.
Definition rest_is_sorted := 3.
Definition is_in_order := 4.
Definition head_is_null := 5.
Definition the_fold := 6.

Definition sortedList := 0.

(** [this == NULL ? true : acc(this->data) && acc(this->next) && sortedList(this->next) &&
     (this->next == NULL || unfolding sortedList(this->next) in this->data <= this->next->data)] *)
Definition sorted_body : formula :=
  let this := Var 0 in
  When 10 (is_null this) (Test 11 (Const 1))
    (Both (Acc claim_of_data this data)
    (Both (Acc claim_of_next this next)
    (Both (Pred rest_is_sorted sortedList [Read 12 this next])
          (Test is_in_order (either 13 (is_null (Read 14 this next))
             (Unfolding 15 sortedList [Read 16 this next]
                (Binary 17 LessEqual (Read 18 this data) (Read 19 (Read 20 this next) data)))))))).

(** [requires ? && acc(item->next) && (head == NULL || unfolding sortedList(head) in head->data >= item->data);
     ensures sortedList(item);] *)
Definition frontInsert : function :=
  let head := Var 0 in
  let item := Var 1 in
  {| requires :=
       Both Unknown (Both (Acc 30 item next)
         (Test 31 (either head_is_null (is_null head)
            (Unfolding 32 sortedList [head] (Binary 33 GreaterEqual (Read 34 head data) (Read 35 item data))))));
     ensures := Pred 36 sortedList [Var 2];
     code := Seq (Write 37 item next head) (Seq (Fold the_fold sortedList [item]) (Return 38 item)) |}.

Definition with_main (body : stmt) : program :=
  {| predicates := [sorted_body];
     functions := [frontInsert; {| requires := Unknown; ensures := Unknown; code := body |}];
     main := 1 |}.

Definition at_the_fold n duty excuses :=
  {| check_site := AtFold the_fold; check_duty := (n, duty); excuses := excuses |}.

(** The four checks that [gc0 verify] lists. The branch on [head == NULL] is saved on entry. *)
Definition front_insert_checks : list residual :=
  [ (* If head is not NULL, the precondition has read item->data inside the unfolding. *)
    at_the_fold claim_of_data Owned [((AtEntry, []), head_is_null, false)];
    (* The write to item->next has dropped the optimistic instance of sortedList(head). *)
    at_the_fold rest_is_sorted Holds [];
    (* The item may be in the list already, so the run marks all three claims. *)
    at_the_fold rest_is_sorted Separate [];
    at_the_fold claim_of_data Separate [];
    at_the_fold claim_of_next Separate [];
    at_the_fold is_in_order Holds [((AtEntry, []), head_is_null, true)] ].

Theorem front_insert_verifies : verify case_splitter (with_main (Return 40 (Const 0))) = Some front_insert_checks.
Proof. vm_compute. reflexivity. Qed.

(** ** With a caller *)

Definition new_node n x z := Seq (Alloc x [data; next]) (Write n (Var x) data (Const z)).

(** Puts a node with 10 before one with 20, and then runs [last]. *)
Definition two_inserts (last : stmt) : program :=
  with_main (Seq (new_node 40 0 20) (Seq (Call 41 0 0 [null; Var 0])
            (Seq (new_node 42 1 10) (Seq (Call 43 1 0 [Var 0; Var 1]) last)))).

Definition ends_both_ways (P : program) (o : outcome) : Prop :=
  exists checks, verify case_splitter P = Some checks /\ ends P (only checks) o /\ ends P everything o.

(** Only the run with the residual checks is made. The theorem gives the other. *)
Lemma by_soundness P o :
  match verify case_splitter P with Some checks => run (only checks) 20 | None => None end = Some o ->
  ends_both_ways P o.
Proof.
  destruct (verify case_splitter P) as [checks|] eqn:verified; [intros ran | discriminate]. exists checks.
  rewrite <- (soundness _ _ _ case_splitter_is_sound verified). repeat split; trivial; now exists 20.
Qed.

Example sorted_inserts_pass : ends_both_ways (two_inserts (Return 44 (Read 45 (Var 1) data))) (Exit 10, []).
Proof. apply by_soundness. vm_compute. reflexivity. Qed.

(** Inserting the head again meets the precondition, and makes a cycle that the fold's checks find. *)
Example inserting_twice_fails :
  ends_both_ways (two_inserts (Seq (Call 44 1 0 [Var 1; Var 1]) (Return 45 (Const 0)))) (CheckFailed, []).
Proof. apply by_soundness. vm_compute. reflexivity. Qed.
