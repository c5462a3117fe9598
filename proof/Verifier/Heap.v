(** * The symbolic heap

    Chunks come in groups. Within a group no two chunks overlap, and across groups any may. The
    precise heap is group 0, and the optimistic heap is all the others. *)

From Gc0 Require Export Terms.

Record chunk := {
  subject : place term;
  contents : term; (* a field's value, or an instance's snapshot *)
  guard : term; (* the chunk is there only where this is true *)
  group : nat;
  newer : list term (* the objects allocated since it was made, of which it reads nothing *) }.

(** A chunk that is made now, and is surely there. *)
Definition new_chunk (l : place term) (contents : term) (g : nat) : chunk :=
  {| subject := l; contents := contents; guard := top; group := g; newer := [] |}.

Definition precise_group := 0.

Definition chunk_eq_dec (a b : chunk) : {a = b} + {a <> b}.
Proof.
  pose term_eq_dec. pose Nat.eq_dec. pose (list_eq_dec term_eq_dec). decide equality. decide equality.
Defined.

Definition guarded (condition : term) (k : chunk) : chunk :=
  {| subject := subject k; contents := contents k; guard := conj condition (guard k);
     group := group k; newer := newer k |}.

Definition regroup (g : nat) (k : chunk) : chunk :=
  {| subject := subject k; contents := contents k; guard := guard k; group := g; newer := newer k |}.

Definition older_than (object : term) (k : chunk) : chunk :=
  {| subject := subject k; contents := contents k; guard := guard k; group := group k; newer := object :: newer k |}.

Definition in_group (g : nat) : list chunk -> list chunk := filter (fun k => group k =? g).

Definition last_group (heap : list chunk) : nat := list_max (map group heap).

(** ** Finding a permission *)

Fixpoint all_equal (xs ys : list term) : term :=
  match xs, ys with
  | [], [] => top
  | x :: xs, y :: ys => conj (equal x y) (all_equal xs ys)
  | _, _ => bottom
  end.

Definition same (a b : place term) : term :=
  match a, b with
  | Field x f, Field y g => if f =? g then equal x y else bottom
  | Instance p xs, Instance q ys => if p =? q then all_equal xs ys else bottom
  | _, _ => bottom
  end.

Definition matches (l : place term) (k : chunk) : term := conj (same (subject k) l) (guard k).

Definition held (l : place term) : list chunk -> term := for_some (matches l).

Definition lookup (l : place term) (fallback : term) : list chunk -> term :=
  fold_right (fun k => ite (matches l k) (contents k)) fallback.

(** What follows from adding [k] to [heap]: its object is not NULL, it differs from the same
    field's objects in its own group, and in other groups the same field has the same value. *)
Definition consequences (heap : list chunk) (k : chunk) : term :=
  match subject k with
  | Instance _ _ => top
  | Field object _ =>
      let relate other :=
        implies (matches (subject k) other)
                (if group other =? group k then bottom else equal (contents k) (contents other)) in
      implies (guard k) (conj object (for_all relate heap))
  end.

(** Each element, with all the others. *)
Fixpoint picks {X} (xs : list X) : list (X * list X) :=
  match xs with
  | [] => []
  | x :: xs => (x, xs) :: map (fun pick => (fst pick, x :: snd pick)) (picks xs)
  end.

(** Says where a chunk is kept, given the other chunks of the heap. *)
Definition sieve := chunk -> list chunk -> term.

Definition restrict (keep : sieve) (heap : list chunk) : list chunk :=
  filter (fun k => if term_eq_dec (guard k) bottom then false else true)
         (map (fun pick => guarded (keep (fst pick) (snd pick)) (fst pick)) (picks heap)).

Definition overwrite (l : place term) (new : term) (k : chunk) : chunk :=
  {| subject := subject k; contents := ite (same (subject k) l) new (contents k);
     guard := guard k; group := group k; newer := newer k |}.

(** ** Reasons for two permissions not to overlap *)

Section Overlap.
  Context {P : program}.

  Definition resources {X} (l : place X) : list field :=
    match l with Field _ f => [f] | Instance p _ => may_claim p end.

  (** They have no kind of field in common, or are fields of different objects. *)
  Definition elsewhere (a b : place term) : term :=
    if meets (resources a) (resources b) then
      match a, b with Field x _, Field y _ => neg (equal x y) | _, _ => bottom end
    else top.

  (** Another chunk of this one's group is for [l]. *)
  Definition beside (l : place term) : sieve := fun k others => held l (in_group (group k) others).

  (** [l] is a field of an object that was allocated after [k] was made. *)
  Definition is_newer (l : place term) (k : chunk) : term :=
    match l with Field object _ => for_some (equal object) (newer k) | Instance _ _ => bottom end.

  Definition differ_in_age (heap : list chunk) (a b : place term) : term :=
    for_some (fun k => disj (conj (is_newer a k) (matches b k)) (conj (is_newer b k) (matches a k))) heap.

  Definition clear_of (l : place term) : sieve := fun k others =>
    disj (elsewhere (subject k) l) (disj (beside l k others) (differ_in_age (k :: others) (subject k) l)).

  Definition are_apart (heap : list chunk) (a b : place term) : term :=
    let in_one_group :=
      for_some (fun pick => conj (matches a (fst pick)) (beside b (fst pick) (snd pick))) (picks heap) in
    disj (elsewhere a b) (disj in_one_group (differ_in_age heap a b)).

  (** Where a chunk is still good once [l] is given away. An instance of an imprecise predicate
      can read what it does not own, so it is not enough for it to be clear of [l]. *)
  Definition survives (l : place term) : sieve := fun k others =>
    match subject k with
    | Instance p _ =>
        if has_precise_body p then clear_of l k others
        else if meets (may_touch p) (resources l) then is_newer l k else top
    | Field _ _ => clear_of l k others
    end.

  (** A write keeps every field, with a new value if it is hit, and the instances that [survives] keeps. *)
  Definition survives_write (l : place term) : sieve := fun k others =>
    match subject k with Field _ _ => top | Instance _ _ => survives l k others end.
End Overlap.
