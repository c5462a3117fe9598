(** * Requiring a formula, and what is then done with its footprint

    Requiring removes nothing, since the whole formula reads the heap as it was. *)

From Gc0 Require Export Eval.

(** The claims of a formula, each with its node, and its snapshot. *)
Definition consumed := (list (node * chunk) * term)%type.

Definition is_field {X} (l : place X) : bool := match l with Field _ _ => true | Instance _ _ => false end.

Section Consume.
  Context {P : program} {J : solver}.

  (** A claim that may overlap earlier ones is marked by the run, and so are those. *)
  Definition require_separation (cx : context) (earlier : list (node * chunk)) (n : node) (l : place term) :
    rule unit :=
    s <- get ;;
    let apart (other : node * chunk) := implies (guard (snd other)) (are_apart (heap s) l (subject (snd other))) in
    let rivals := filter (fun other => negb (proves s (apart other))) earlier in
    let exact := is_field l && forallb (fun other => is_field (subject (snd other))) rivals in
    require cx ((n, Separate) :: map (fun other => (fst other, Separate)) rivals)
            (if exact then Exact else Sufficient) (for_all apart rivals).

  Definition consume_claim cx earlier (n : node) (l : place term) : rule chunk :=
    contents <- obtain cx n l ;;
    require_separation cx earlier n l ;;;
    ret (sole_claim l contents).

  Definition choose_consumed (c : term) (yes no : consumed) : consumed :=
    let under c := map (fun claim : node * chunk => (fst claim, guarded c (snd claim))) in
    (under c (fst yes) ++ under (neg c) (fst no), ite c (snd yes) (snd no)).

  Fixpoint consume (cx : context) (env : variable -> term) (earlier : list (node * chunk)) (phi : formula) :
    rule consumed :=
    match phi with
    | Unknown => ret ([], Num 0)
    | Test n e =>
        goal <- eval cut_off cx env e ;;
        require cx [(n, Holds)] Exact goal ;;;
        ret ([], Num 0)
    | Acc n base f =>
        object <- eval cut_off cx env base ;;
        require_not_null cx n object ;;;
        k <- consume_claim cx earlier n (Field object f) ;;
        ret ([(n, k)], contents k)
    | Pred n p args =>
        terms <- each (eval cut_off cx env) args ;;
        k <- consume_claim cx earlier n (Instance p terms) ;;
        ret ([(n, k)], Pair (contents k) (Num 0))
    | Both a b =>
        first <- consume cx env earlier a ;;
        second <- consume cx env (earlier ++ fst first) b ;;
        ret (fst first ++ fst second, Pair (snd first) (snd second))
    | When n c a b =>
        test <- eval cut_off cx env c ;;
        arm <- branch (at_origin cx) n test (choose_consumed test)
                      (fun way => if way then consume cx env earlier a else consume cx env earlier b) ;;
        ret (fst arm, Pair (snd arm) (Num 0))
    end.

  Definition requiring (at_site : site) : context := context_at Require at_site false.

  (** Requires the formula of a site. Gives its footprint and its snapshot. *)
  Definition consume_at (at_site : site) (env : variable -> term) (phi : formula) : rule (list chunk * term) :=
    meet (is_precise phi) ;;;
    result <- consume (requiring at_site) env [] phi ;;
    ret (map snd (fst result), snd result).

  (** Removes a footprint from the heap, with all that it may overlap. *)
  Definition remove (footprint : list chunk) (s : state) : state :=
    with_heap (restrict (sift survives footprint) (heap s)) s.

  (** A callee or a loop gets the footprint of a precise formula, and otherwise everything. *)
  Definition give_away (precise : bool) (footprint : list chunk) (s : state) : state :=
    if precise then remove footprint s else with_heap [] s.

  (** Adds claims that have been seen to be apart to the optimistic heap, as one group. *)
  Definition remember (footprint : list chunk) (s : state) : state :=
    add_chunks (map (regroup (S (last_group (heap s)))) footprint) s.

  (** Gives a group to which another view of a footprint can be added. An imprecise state keeps
      the old view too. *)
  Definition make_room (footprint : list chunk) : rule nat :=
    s <- get ;;
    let is_imprecise := proves s (imprecise s) in
    let kept := if is_imprecise then remember footprint s else s in
    match home s footprint with
    | Some g => update (fun _ => take_from g footprint kept) ;;; ret g
    | None =>
        if is_imprecise then update (fun _ => kept) ;;; ret (S (last_group (heap kept)))
        else update (remove footprint) ;;; ret precise_group
    end.
End Consume.
