"""Model-written questions with plain answers. Each has a twin with the other answer."""

from numpy.random import Generator

# The question with a gap, what makes it true, and what makes it false.
_TWINS = {
    "en": (
        ("Is snow {}?", "cold", "hot"),
        ("Do cows give {}?", "milk", "coffee"),
        ("Is a lemon {}?", "sour", "salty"),
        ("Can a fish {}?", "swim", "sing"),
        ("Does a week have {} days?", "seven", "ten"),
        ("Is Rome in {}?", "Italy", "Japan"),
        ("Is an elephant {}?", "heavy", "tiny"),
        ("Does a bicycle have {}?", "wheels", "wings"),
        ("Is two plus two {}?", "four", "nine"),
        ("Do bees make {}?", "honey", "cheese"),
        ("Is the night {}?", "dark", "bright"),
        ("Is a carrot a {}?", "vegetable", "bird"),
        ("Does a dog {}?", "bark", "read"),
        ("Is water {}?", "wet", "dry"),
        ("Is April a {}?", "month", "town"),
        ("Do apples grow on {}?", "trees", "clouds"),
        ("Is a ball {}?", "round", "square"),
        ("Does a hand have {}?", "fingers", "toes"),
        ("Is a piano for {}?", "music", "cooking"),
        ("Is sugar {}?", "sweet", "bitter"),
        ("Does a hen lay {}?", "eggs", "stones"),
        ("Is a snail {}?", "slow", "fast"),
        ("Do we hear with our {}?", "ears", "knees"),
        ("Is the Nile a {}?", "river", "mountain"),
    ),
    "de": (
        ("Ist Schnee {}?", "kalt", "heiß"),
        ("Geben Kühe {}?", "Milch", "Kaffee"),
        ("Ist eine Zitrone {}?", "sauer", "salzig"),
        ("Kann ein Fisch {}?", "schwimmen", "singen"),
        ("Hat eine Woche {} Tage?", "sieben", "zehn"),
        ("Liegt Rom in {}?", "Italien", "Japan"),
        ("Ist ein Elefant {}?", "schwer", "winzig"),
        ("Hat ein Fahrrad {}?", "Räder", "Flügel"),
        ("Ist zwei plus zwei {}?", "vier", "neun"),
        ("Machen Bienen {}?", "Honig", "Käse"),
        ("Ist die Nacht {}?", "dunkel", "hell"),
        ("Ist eine Möhre ein {}?", "Gemüse", "Vogel"),
        ("Kann ein Hund {}?", "bellen", "lesen"),
        ("Ist Wasser {}?", "nass", "trocken"),
        ("Ist der April {}?", "ein Monat", "eine Stadt"),
        ("Wachsen Äpfel an {}?", "Bäumen", "Wolken"),
        ("Ist ein Ball {}?", "rund", "eckig"),
        ("Hat eine Hand {}?", "Finger", "Zehen"),
        ("Ist ein Klavier zum {} da?", "Musizieren", "Kochen"),
        ("Ist Zucker {}?", "süß", "bitter"),
        ("Legt ein Huhn {}?", "Eier", "Steine"),
        ("Ist eine Schnecke {}?", "langsam", "schnell"),
        ("Hören wir mit den {}?", "Ohren", "Knien"),
        ("Ist der Nil ein {}?", "Fluss", "Berg"),
    ),
}


def practice_questions(language: str, count: int, rng: Generator) -> list[tuple[str, str]]:
    """Shuffled pairs of a question and its answer, half of them "yes"."""
    twins = _TWINS[language]
    questions = [
        (question.format(filling), answer)
        for question, *fillings in (twins[k] for k in rng.permutation(len(twins))[: count // 2])
        for filling, answer in zip(fillings, ("yes", "no"), strict=True)
    ]
    return [questions[k] for k in rng.permutation(len(questions))]
